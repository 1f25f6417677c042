export * from './api';
export * from './errors';
export * from './limits';
export * from './link';
export * from './duration';
