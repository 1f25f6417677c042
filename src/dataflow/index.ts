export { isVariable, RANDOM } from './actions';
export { analyze } from './analyze';
export { assess, type Assessment, type FlowCell, flowCell, listOf } from './assess';
export { ExecutionHistory } from './history';
export { plan } from './plan';
