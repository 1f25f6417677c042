import { type Cell, sameCell, sameJSON } from '../script';
import { type KnownCell, matchCells } from './match';
import type { State } from './state';
import type { Version } from './version';

const ALIKE_IF_SAVED = 0.5;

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
  for (const version of [state.merged, state.pageEdits, state.disk]) {
    if (version === base) continue;
    for (const [key, cell] of version) if (!base.has(key)) elsewhere.set(key, cell);
  }
  const typed = elsewhere.size ? null : typedInto(base, cells);
  if (typed) return { state, version: typed };

  const keys = [...base.keys(), ...elsewhere.keys()];
  const matches = matchCells(knownCells(base), cells, knownCells(elsewhere));

  // A new cell in the file is most likely this editor's, saved and then changed some more.
  const taken = new Set(matches);
  const saved = [...keys.keys()].filter(
    at =>
      !taken.has(at) &&
      !base.has(keys[at]) &&
      state.disk.has(keys[at]) &&
      !state.touched.has(keys[at])
  );
  if (saved.length) {
    const fresh = [...matches.keys()].filter(at => matches[at] < 0);
    const candidates = saved.map(at => elsewhere.get(keys[at])!);
    matchCells(
      [],
      fresh.map(at => cells[at]),
      candidates,
      ALIKE_IF_SAVED
    ).forEach((match, at) => {
      if (match >= 0) matches[fresh[at]] = saved[match];
    });
  }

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

/** The usual case, which needs no matching: the source of at most one cell differs. Else null. */
function typedInto(base: Version, cells: readonly KnownCell[]): Version | null {
  if (base.size !== cells.length) return null;
  let [at, version] = [0, base];
  for (const [key, old] of base) {
    const { id = key, type, source, metadata } = cells[at++];
    if (id !== key || type !== old.type || !sameJSON(metadata, old.metadata)) return null;
    if (source === old.source) continue;
    if (version !== base) return null;
    version = new Map(base).set(key, { type, source, metadata });
  }
  return version;
}

/** For the cells of one state, their keys in another that has a different history. */
export function correspond(from: State, to: State): Map<string, string> {
  const keys = new Map<string, string>();
  const pair = (cells: KnownCell[], placed: KnownCell[], others: KnownCell[]): void => {
    const targets = [...placed, ...others];
    matchCells(placed, cells, others).forEach((match, at) => {
      if (match >= 0) keys.set(cells[at].id!, targets[match].id!);
    });
  };
  pair(knownCells(from.disk), knownCells(to.disk), []);
  // Cells that were never saved have no place that both states know.
  const taken = new Set(keys.values());
  pair(
    knownCells(from.merged).filter(({ id }) => !keys.has(id!)),
    [],
    knownCells(new Map([...to.disk, ...to.merged])).filter(({ id }) => !taken.has(id!))
  );
  return keys;
}
