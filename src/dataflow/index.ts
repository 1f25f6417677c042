export { isVariable } from './actions';
export { analyze } from './analyze';
export { assess, type Assessment, type FlowCell, flowCell } from './assess';
export { ExecutionHistory } from './history';
export { plan } from './plan';
