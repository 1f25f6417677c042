/**
 * What a notebook's journal adds up to. Every host applies the same events in the same order,
 * which is why all tabs agree without one of them being in charge.
 */

import type { Notebook, NotebookFile } from '../../notebook/format';
import {
  type ErrorInfo,
  errorInfo,
  type FileEvent,
  type JournalEvent,
  type ReadSettings
} from '../../protocol';
import {
  type Change,
  type Conflict,
  digest,
  discard,
  dismiss,
  emptyState,
  type KnownCell,
  mergeEdit,
  mergeFile,
  mergeSave,
  mergeSync,
  preferClient,
  type PackedState,
  packState,
  restoreConflicts,
  revertEdits,
  type State,
  unpackState
} from '../../reconcile';

export interface FileState {
  /** The last version that could be read, which `State.disk` holds the cells of. */
  readonly bytes: string;
  /** Of what is on disk now; null if there is no file. */
  readonly revision: string | null;
  readonly writable: boolean;
  readonly settings?: ReadSettings;
  /** Why what is on disk now cannot be read. */
  readonly problem?: ErrorInfo;
}

/** Hosts of different releases exchange this as JSON, so its keys must stay. */
export interface JournalState {
  readonly merge: State;
  readonly file: FileState;
  /** How many events this is the sum of. */
  readonly steps: number;
  /** The last action of each replica, so that one sent again applies once. */
  readonly actions: readonly (readonly [replica: string, number: number])[];
  /** Digests of `.ipynb` versions that a page is writing by JupyterLab's own save. */
  readonly saving: readonly number[];
  /** How often the file was written other than by a page. */
  readonly outsideWrites: number;
  /** A tab closed with "Discard", and no other has said that it still wants the edits. */
  readonly abandoned: boolean;
  /** The journal, and the point in it, from which this one was seeded. */
  readonly seed?: { journal: string; steps: number };
}

/** What a page does to a notebook. */
export type Action =
  | { type: 'edit'; change: Change }
  | { type: 'dismiss'; conflict: string }
  | { type: 'conflicts'; conflicts: readonly Conflict[] }
  | { type: 'revert' }
  | { type: 'saving'; digest: number }
  | { type: 'abandon'; abandoned: boolean };

export interface Published {
  replica: string;
  number: number;
  action: Action;
}

/** The note on a page's save: the keys of the cells that it wrote. */
export interface SaveNote {
  keys: string[];
}

export interface Reader {
  text(text: string, settings?: ReadSettings): Notebook;
  /** From base64. */
  file(bytes: string, settings?: ReadSettings): NotebookFile;
}

const MAX_REPLICAS = 64;
const MAX_SAVING = 4;
const KEPT_VERSION = 1;

export function emptyJournal(prefix: string): JournalState {
  return {
    merge: emptyState(prefix),
    file: { bytes: '', revision: null, writable: true },
    steps: 0,
    actions: [],
    saving: [],
    outsideWrites: 0,
    abandoned: false
  };
}

export function step(previous: JournalState, event: JournalEvent, reader: Reader): JournalState {
  const state = { ...previous, steps: previous.steps + 1 };
  switch (event.kind) {
    case 'file':
      return stepFile(state, event, reader);
    case 'sync': {
      let cells: readonly KnownCell[] | null;
      try {
        cells = event.text === null ? null : reader.text(event.text, state.file.settings).content;
      } catch {
        return state; // The client is told why when its command is answered.
      }
      const merge = mergeSync(state.merge, event.client, cells, event.sequence);
      return { ...state, merge: event.runs ? preferClient(merge, event.client) : merge };
    }
    case 'discard':
      return { ...state, merge: discard(state.merge, event.client) };
    case 'host': {
      const { replica, number, action } = event.data as Published;
      if (number <= lastAction(state, replica)) return state;
      const others = state.actions.filter(([name]) => name !== replica).slice(-MAX_REPLICAS);
      return act({ ...state, actions: [...others, [replica, number]] }, action);
    }
    case 'kept': {
      const { version, conflicts } = event.data as ReturnType<typeof toKeep> & object;
      return version === KEPT_VERSION ? act(state, { type: 'conflicts', conflicts }) : state;
    }
  }
}

export function act(state: JournalState, action: Action): JournalState {
  switch (action.type) {
    case 'edit':
      return { ...state, merge: mergeEdit(state.merge, action.change) };
    case 'dismiss':
      return { ...state, merge: dismiss(state.merge, action.conflict) };
    case 'conflicts':
      return { ...state, merge: restoreConflicts(state.merge, action.conflicts) };
    case 'revert':
      return { ...state, merge: revertEdits(state.merge), abandoned: false };
    case 'saving':
      return { ...state, saving: [...state.saving, action.digest].slice(-MAX_SAVING) };
    case 'abandon':
      return { ...state, abandoned: action.abandoned };
  }
}

function stepFile(state: JournalState, event: FileEvent, reader: Reader): JournalState {
  const { bytes, revision, writable, settings } = event;
  const unread = (problem?: ErrorInfo): JournalState => ({
    ...state,
    file: { ...state.file, revision, writable, problem }
  });
  if (bytes === null) return unread(event.error);
  let cells: readonly KnownCell[];
  try {
    cells = reader.file(bytes, settings).content;
  } catch (error) {
    return unread(errorInfo(error));
  }

  const file = { bytes, revision, writable, settings };
  const keys = (event.note as SaveNote | null | undefined)?.keys;
  if (keys) {
    const keyed =
      keys.length === cells.length ? cells.map((c, i) => ({ ...c, id: keys[i] })) : cells;
    return { ...state, file, merge: mergeSave(state.merge, keyed) };
  }
  const saved = state.saving.length ? state.saving.indexOf(digest(cells)) : -1;
  if (saved >= 0) {
    // JupyterLab saves an .ipynb as it is shown, with any editor's unsaved text.
    const merge = mergeSave({ ...state.merge, pageEdits: state.merge.merged }, cells);
    return { ...state, file, merge, saving: state.saving.slice(saved + 1) };
  }
  return {
    ...state,
    file,
    merge: mergeFile(state.merge, cells),
    outsideWrites: state.outsideWrites + 1
  };
}

export function lastAction(state: JournalState, replica: string): number {
  return state.actions.find(([name]) => name === replica)?.[1] ?? 0;
}

/** What must outlive the server: a page's version that lost exists nowhere else. */
export function toKeep(
  state: JournalState
): { version: number; conflicts: readonly Conflict[] } | null {
  const { conflicts } = state.merge;
  return conflicts.length ? { version: KEPT_VERSION, conflicts } : null;
}

export function toSnapshot(state: JournalState): string {
  return JSON.stringify({ ...state, merge: packState(state.merge) });
}

export function fromSnapshot(text: string): JournalState {
  const packed = JSON.parse(text) as Omit<JournalState, 'merge'> & { merge: PackedState };
  return { ...packed, merge: unpackState(packed.merge) };
}
