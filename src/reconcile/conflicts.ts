import { sameCell } from '../script';
import { identify } from './identify';
import type { Conflict, State } from './state';
import { type Change, diff, update, type Version } from './version';

/** Keep the page's losing version of a cell. `shown` has the keys among which it last stood. */
export function addConflict(
  state: State,
  { key, page, outside }: Pick<Conflict, 'key' | 'page' | 'outside'>,
  shown: Iterable<string>
): State {
  const same = (other: Conflict): boolean =>
    sameCell(other.page, page) && (other.key === key || sameCell(other.outside, outside));
  if (state.conflicts.some(same)) return state;
  let below: string | null = null;
  for (const other of shown) {
    if (other === key) break;
    if (state.merged.has(other)) below = other;
  }
  const id = `${state.prefix}-${state.count}`;
  return {
    ...state,
    count: state.count + 1,
    conflicts: [...state.conflicts, { id, key, below, page, outside }]
  };
}

export function dismiss(state: State, id: string): State {
  return { ...state, conflicts: state.conflicts.filter(conflict => conflict.id !== id) };
}

/** The edit that brings back the page's version. A deleted cell returns to its old place. */
export function restoration({ merged, conflicts }: State, id: string): Change | undefined {
  const conflict = conflicts.find(other => other.id === id);
  if (!conflict) return undefined;
  const { key, below, page } = conflict;
  return diff(
    merged,
    update(merged, new Map([[key, page]]), below === null ? [key] : [below, key])
  );
}

/** The cell that shows a conflict's notice: its own, else the one above, else the first. */
export function noticeCell(merged: Version, { key, below }: Conflict): string | undefined {
  if (merged.has(key)) return key;
  return below !== null && merged.has(below) ? below : merged.keys().next().value;
}

/** Take in conflicts from an earlier state, whose keys mean nothing in this one. */
export function restoreConflicts(state: State, conflicts: readonly Conflict[]): State {
  for (const conflict of conflicts) {
    let key = conflict.key;
    if (conflict.outside && !state.merged.has(key)) {
      [key] = identify(state, new Map(), [{ ...conflict.outside, id: key }]).version.keys();
    }
    state = addConflict(state, { ...conflict, key }, state.merged.keys());
  }
  return state;
}
