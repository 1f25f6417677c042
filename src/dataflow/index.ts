export { isVariable } from './actions';
export { assess, type Assessment, type FlowCell, flowCell } from './assess';
export { Ledger } from './ledger';
export { plan } from './plan';
