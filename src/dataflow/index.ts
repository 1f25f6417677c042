export { isVariable } from './actions';
export { assess, type Assessment, type FlowCell, flowCell } from './assess';
export { ExecutionHistory } from './history';
export { plan } from './plan';
