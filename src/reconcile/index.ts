export { dismiss, noticeCell, restoration, restoreConflicts } from './conflicts';
export { correspond, identify, knownCells } from './identify';
export { isRelated, type KnownCell, matchCells } from './match';
export { mergeEdit, mergeFile, mergeSave, mergeSync, revertEdits } from './merge';
export { discard, preferClient } from './overlay';
export {
  type Conflict,
  emptyState,
  type PackedState,
  packState,
  type State,
  unpackState
} from './state';
export { mergeText, textEdits } from './text';
export {
  apply,
  type Change,
  diff,
  digest,
  isEmpty,
  sameVersion,
  update,
  type Version
} from './version';
