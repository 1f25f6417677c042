import type { Cell } from '../script';
import type { Trace } from './traces';
import type { Version } from './version';

/**
 * All that the merge knows about one notebook. Every host computes the same state from the same
 * events, so nothing in here may depend on a clock, on chance or on the host.
 */
export interface State {
  /** Keys for new cells are this prefix and a count. */
  readonly prefix: string;
  readonly count: number;
  /** The file. */
  readonly disk: Version;
  /** The file plus the page's own edits: what a save in the page writes. */
  readonly pageEdits: Version;
  /** `pageEdits` plus the editors' unsaved text: what the page shows. */
  readonly merged: Version;
  /** How often the file has changed, and its last few versions before `disk`. */
  readonly generation: number;
  readonly history: readonly Version[];
  /** The client that wrote last comes last. */
  readonly clients: ReadonlyMap<string, Client>;
  /** The cells with an edit from the page, saved or not, that nobody has built on since. */
  readonly touched: ReadonlyMap<string, Trace>;
  readonly conflicts: readonly Conflict[];
}

export interface Client {
  /** Its last text. */
  readonly last: Version;
  /** The version of the file that its buffer grew from, and that version's generation. */
  readonly clean: Version;
  readonly generation: number;
  /** Digests of the texts that it sent and may yet save, oldest first. */
  readonly sent: readonly number[];
  readonly sequence?: number;
}

/** A version of the page's that lost to outside text. An absent cell was deleted. */
export interface Conflict {
  readonly id: string;
  readonly key: string;
  /** The cell that stood above it, where its notice goes if it is gone. */
  readonly below: string | null;
  readonly page?: Cell;
  readonly outside?: Cell;
}

export function emptyState(prefix: string): State {
  const none: Version = new Map();
  return {
    prefix,
    count: 0,
    disk: none,
    pageEdits: none,
    merged: none,
    generation: 0,
    history: [],
    clients: new Map(),
    touched: new Map(),
    conflicts: []
  };
}

/** A state as JSON. Versions share most of their cells, so each cell is written once. */
export interface PackedState extends Omit<
  State,
  'disk' | 'pageEdits' | 'merged' | 'history' | 'clients' | 'touched'
> {
  cells: [string, Cell][];
  /** `disk`, `pageEdits`, `merged`, then the history, as indexes into `cells`. */
  versions: number[][];
  clients: [string, Omit<Client, 'last' | 'clean'>, number[], number[]][];
  touched: [string, Trace][];
}

export function packState({ disk, pageEdits, merged, history, ...rest }: State): PackedState {
  const cells: [string, Cell][] = [];
  const known = new Map<string, Map<Cell, number>>();
  const pack = (version: Version): number[] =>
    Array.from(version, ([key, cell]) => {
      const indexes = known.get(key) ?? new Map<Cell, number>();
      if (!indexes.has(cell)) known.set(key, indexes.set(cell, cells.push([key, cell]) - 1));
      return indexes.get(cell)!;
    });
  return {
    ...rest,
    cells,
    versions: [disk, pageEdits, merged, ...history].map(pack),
    clients: Array.from(rest.clients, ([name, { last, clean, ...client }]) => [
      name,
      client,
      pack(last),
      pack(clean)
    ]),
    touched: [...rest.touched]
  };
}

export function unpackState({ cells, versions, ...rest }: PackedState): State {
  const unpack = (indexes: number[]): Version => new Map(indexes.map(index => cells[index]));
  const [disk, pageEdits, merged, ...history] = versions.map(unpack);
  return {
    ...rest,
    disk,
    pageEdits,
    merged,
    history,
    clients: new Map(
      rest.clients.map(([name, client, last, clean]) => [
        name,
        { ...client, last: unpack(last), clean: unpack(clean) }
      ])
    ),
    touched: new Map(rest.touched)
  };
}
