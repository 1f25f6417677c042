import type { Cell } from '../script';
import { sameCell } from './cell';
import { type KnownCell, matchCells } from './match';
import type { State } from './state';
import type { Version } from './version';

export function knownCells(version: Iterable<readonly [string, Cell]>): KnownCell[] {
  return Array.from(version, ([id, { type, source, metadata }]) => ({
    id,
    type,
    source,
    metadata
  }));
}

/**
 * Give keys to the cells of a text that grew from `base`. A cell that `base` lacks may have
 * reached the page by another way, and then takes that key, or it would be there twice.
 */
export function identify(
  state: State,
  base: Version,
  cells: readonly KnownCell[]
): { state: State; version: Version } {
  const elsewhere = new Map<string, Cell>();
  for (const version of [state.disk, state.own, state.view]) {
    if (version === base) continue;
    for (const [key, cell] of version) if (!base.has(key)) elsewhere.set(key, cell);
  }
  const keys = [...base.keys(), ...elsewhere.keys()];
  const matches = matchCells(knownCells(base), cells, knownCells(elsewhere));

  let count = state.count;
  const version = new Map<string, Cell>();
  cells.forEach(({ id, type, source, metadata }, at) => {
    const free = id && !base.has(id) && !elsewhere.has(id) && !version.has(id);
    const key = matches[at] >= 0 ? keys[matches[at]] : free ? id : `${state.prefix}-${count++}`;
    // Sharing unchanged cells keeps old versions small and comparisons quick.
    const [old, cell] = [base.get(key), { type, source, metadata }];
    version.set(key, old && sameCell(old, cell) ? old : cell);
  });
  return { state: { ...state, count }, version };
}
