/**
 * What a notebook's journal adds up to. Every host applies the same events in the same order,
 * which is why all tabs agree without one of them being in charge.
 */

import { type ErrorInfo, errorInfo, type FileEvent, type JournalEvent } from '../protocol';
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
  type PackedState,
  packState,
  restoreConflicts,
  revertEdits,
  type State,
  unpackState
} from '../reconcile';
import type { FileSource, Source } from './source';

export interface FileState {
  /** The last version that could be read, which `State.disk` holds the cells of. */
  readonly bytes: string;
  /** Of what is on disk now; null if there is no file. */
  readonly revision: string | null;
  readonly writable: boolean;
  /** Why what is on disk now cannot be read. */
  readonly problem?: ErrorInfo;
}

export interface Journaled {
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
  text(text: string): Source;
  file(bytes: string): FileSource;
}

const MAX_REPLICAS = 64;
const MAX_SAVING = 4;
const KEPT_VERSION = 1;

export function emptyJournal(prefix: string): Journaled {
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

export function step(previous: Journaled, event: JournalEvent, reader: Reader): Journaled {
  const sum = { ...previous, steps: previous.steps + 1 };
  switch (event.kind) {
    case 'file':
      return stepFile(sum, event, reader);
    case 'sync': {
      let cells: readonly KnownCell[] | null;
      try {
        cells = event.text === null ? null : reader.text(event.text).cells;
      } catch {
        return sum; // The client is told why when its command is answered.
      }
      return { ...sum, merge: mergeSync(sum.merge, event.client, cells, event.sequence) };
    }
    case 'discard':
      return { ...sum, merge: discard(sum.merge, event.client) };
    case 'host': {
      const { replica, number, action } = event.data as Published;
      if (number <= lastAction(sum, replica)) return sum;
      const others = sum.actions.filter(([name]) => name !== replica).slice(-MAX_REPLICAS);
      return act({ ...sum, actions: [...others, [replica, number]] }, action);
    }
    case 'kept': {
      const { version, conflicts } = event.data as ReturnType<typeof toKeep> & object;
      return version === KEPT_VERSION ? act(sum, { type: 'conflicts', conflicts }) : sum;
    }
  }
}

export function act(sum: Journaled, action: Action): Journaled {
  switch (action.type) {
    case 'edit':
      return { ...sum, merge: mergeEdit(sum.merge, action.change) };
    case 'dismiss':
      return { ...sum, merge: dismiss(sum.merge, action.conflict) };
    case 'conflicts':
      return { ...sum, merge: restoreConflicts(sum.merge, action.conflicts) };
    case 'revert':
      return { ...sum, merge: revertEdits(sum.merge), abandoned: false };
    case 'saving':
      return { ...sum, saving: [...sum.saving, action.digest].slice(-MAX_SAVING) };
    case 'abandon':
      return { ...sum, abandoned: action.abandoned };
  }
}

function stepFile(sum: Journaled, event: FileEvent, reader: Reader): Journaled {
  const { bytes, revision, writable } = event;
  const unread = (problem?: ErrorInfo): Journaled => ({
    ...sum,
    file: { bytes: sum.file.bytes, revision, writable, problem }
  });
  if (bytes === null) return unread(event.error);
  let cells: readonly KnownCell[];
  try {
    cells = reader.file(bytes).cells;
  } catch (error) {
    return unread(errorInfo(error));
  }

  const file = { bytes, revision, writable };
  const keys = (event.note as SaveNote | null | undefined)?.keys;
  if (keys) {
    const keyed =
      keys.length === cells.length ? cells.map((c, i) => ({ ...c, id: keys[i] })) : cells;
    return { ...sum, file, merge: mergeSave(sum.merge, keyed) };
  }
  const saved = sum.saving.length ? sum.saving.indexOf(digest(cells)) : -1;
  if (saved >= 0) {
    // JupyterLab saves an .ipynb as it is shown, with any editor's unsaved text.
    const merge = mergeSave({ ...sum.merge, own: sum.merge.view }, cells);
    return { ...sum, file, merge, saving: sum.saving.slice(saved + 1) };
  }
  return { ...sum, file, merge: mergeFile(sum.merge, cells), outsideWrites: sum.outsideWrites + 1 };
}

export function lastAction(sum: Journaled, replica: string): number {
  return sum.actions.find(([name]) => name === replica)?.[1] ?? 0;
}

/** What must outlive the server: a page's version that lost exists nowhere else. */
export function toKeep(sum: Journaled): { version: number; conflicts: readonly Conflict[] } | null {
  const { conflicts } = sum.merge;
  return conflicts.length ? { version: KEPT_VERSION, conflicts } : null;
}

export function toSnapshot(sum: Journaled): string {
  return JSON.stringify({ ...sum, merge: packState(sum.merge) });
}

export function fromSnapshot(text: string): Journaled {
  const packed = JSON.parse(text) as Omit<Journaled, 'merge'> & { merge: PackedState };
  return { ...packed, merge: unpackState(packed.merge) };
}
