export * from './api';
export * from './errors';
export * from './limits';
export * from './rpc';
export * from './duration';
export * from './project';
export * from './results';
