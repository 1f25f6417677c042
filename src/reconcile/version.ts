import { type Cell, sameCell } from '../script';
import { longestInOrder, type Pair } from './align';
import { canonical, mergeCell } from './cell';
import type { Winner } from './text';

/** A notebook's cells in order, each under a key that stays with it through edits and moves. */
export type Version = ReadonlyMap<string, Cell>;

export interface CellChange {
  readonly key: string;
  readonly before?: Cell;
  readonly after?: Cell;
  /** The cell above an edited one, which gives its place if the edit arrives after its deletion. */
  readonly below?: string | null;
}

/** What turns one version into another. It is plain JSON. */
export interface Change {
  readonly cells: readonly CellChange[];
  /** The cells that kept their content or not, but changed their place. */
  readonly moved: readonly string[];
  /** The keys of the new version, if any cell was inserted or moved. */
  readonly order?: readonly string[];
}

export function diff(before: Version, after: Version): Change {
  return diffInPlace(before, after) ?? diffAnyhow(before, after);
}

/** Null unless both have the same keys in the same order. */
function diffInPlace(before: Version, after: Version): Change | null {
  if (before.size !== after.size) return null;
  const cells: CellChange[] = [];
  const [keys, others] = [after.keys(), after.values()];
  let below: string | null = null;
  for (const [key, old] of before === after ? [] : before) {
    if (key !== keys.next().value) return null;
    const cell = others.next().value;
    if (!sameCell(old, cell)) cells.push({ key, before: old, after: cell, below });
    below = key;
  }
  return { cells, moved: [] };
}

function diffAnyhow(before: Version, after: Version): Change {
  const cells: CellChange[] = [];
  const places = new Map<string, number>();
  for (const [key, cell] of before) {
    places.set(key, places.size);
    if (!after.has(key)) cells.push({ key, before: cell });
  }
  const order = [...after.keys()];
  const pairs: Pair[] = [];
  order.forEach((key, at) => {
    const [old, cell] = [before.get(key), after.get(key)];
    if (old) pairs.push([places.get(key)!, at]);
    if (!sameCell(old, cell)) cells.push({ key, before: old, after: cell });
  });
  const steady = new Set(longestInOrder(pairs));
  const moved = pairs.filter(pair => !steady.has(pair)).map(([, at]) => order[at]);
  return steady.size < order.length ? { cells, moved, order } : { cells, moved };
}

export function isEmpty(change: Change): boolean {
  return !change.cells.length && !change.moved.length;
}

export function sameVersion(a: Version, b: Version): boolean {
  if (a === b || a.size !== b.size) return a === b;
  const keys = b.keys();
  for (const [key, cell] of a) {
    if (key !== keys.next().value || !sameCell(cell, b.get(key))) return false;
  }
  return true;
}

/**
 * Apply their change to our version, which may have changed too. `collided` lists the changes
 * that met a conflict. `order` places a cell that we had deleted, if the change has no order.
 */
export function apply(
  ours: Version,
  change: Change,
  winner: Winner,
  order: Iterable<string> = []
): { version: Version; collided: CellChange[] } {
  const collided: CellChange[] = [];
  const cells = new Map<string, Cell | undefined>();
  for (const item of change.cells) {
    const { value, conflict } = mergeCell(item.before, ours.get(item.key), item.after, winner);
    if (conflict) collided.push(item);
    cells.set(item.key, value);
  }
  return { version: update(ours, cells, change.order ?? order, change.moved), collided };
}

/**
 * Set, add and delete cells. An added or `moved` cell goes after the nearest cell before it in
 * `order`, or last if `order` lacks it.
 */
export function update(
  version: Version,
  cells: ReadonlyMap<string, Cell | undefined>,
  order: Iterable<string>,
  moved: readonly string[] = []
): Version {
  if (!cells.size && !moved.length) return version;
  const next = new Map(version);
  const loose = new Set(moved.filter(key => version.has(key)));
  for (const [key, cell] of cells) {
    if (cell) next.set(key, cell);
    else next.delete(key);
    if (cell && !version.has(key)) loose.add(key);
  }
  if (!loose.size) return next;

  const followers = new Map<string | null, string[]>([[null, []]]);
  const placed = new Set<string>();
  let anchor: string | null = null;
  for (const key of order) {
    if (!next.has(key)) continue;
    if (loose.has(key)) {
      followers.get(anchor)!.push(key);
      placed.add(key);
    } else {
      followers.set((anchor = key), []);
    }
  }
  const steady = [...next.keys()].filter(key => !placed.has(key));
  const keys = [followers.get(null)!, ...steady.map(key => [key, ...(followers.get(key) ?? [])])];
  return new Map(keys.flat().map(key => [key, next.get(key)!]));
}

/** How many lines one list of cells has that the other lacks, and the other way round. */
export function distance(a: Iterable<Cell>, b: Iterable<Cell>): number {
  const balance = new Map<string, number>();
  const count = (cells: Iterable<Cell>, step: number): void => {
    for (const { type, source, metadata } of cells) {
      for (const line of [`\n${type}${canonical(metadata)}`, ...source.split('\n')]) {
        if (line) balance.set(line, (balance.get(line) ?? 0) + step);
      }
    }
  };
  count(a, 1);
  count(b, -1);
  let total = 0;
  for (const difference of balance.values()) total += Math.abs(difference);
  return total;
}

const digests = new WeakMap<Version, number>();

export function versionDigest(version: Version): number {
  return digests.get(version) ?? digests.set(version, digest(version.values())).get(version)!;
}

/** A 53-bit hash of the cells' content, by which a text is known again. */
export function digest(cells: Iterable<Cell>): number {
  let low = 0x811c9dc5;
  let high = 0x9e3779b9;
  for (const { type, source, metadata } of cells) {
    const text = `${type}${source.length}:${source}${canonical(metadata)}`;
    for (let at = 0; at < text.length; at++) {
      const code = text.charCodeAt(at);
      low = Math.imul(low ^ code, 0x01000193);
      high = Math.imul((high << 5) ^ (high >>> 27) ^ code, 0x85ebca6b);
    }
  }
  return (high >>> 11) * 2 ** 32 + (low >>> 0);
}
