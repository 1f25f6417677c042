/** Each action of `edit`, as a change to a list of cells. Nothing here knows how files hold them. */

import type { Notebook } from '../../notebook/format';
import { isPosition } from '../../notebook/ids';
import { chosenCells } from '../../notebook/selection';
import { BridgeError } from '../../protocol';
import {
  type Cell,
  cellName,
  type CellType,
  type Metadata,
  trimSource,
  withName
} from '../../script';
import { usage } from '../context';

export interface Piece extends Cell {
  /** The indexes of the old cells that it continues: none if it is new, several if merged. */
  readonly from: readonly number[];
  /** The cell that it was split off. */
  readonly splitFrom?: number;
  readonly cleared?: boolean;
}

export interface Edit {
  readonly pieces: readonly Piece[];
  /** The indexes in `pieces` of the cells that were acted on. */
  readonly touched: readonly number[];
}

type Apply = (pieces: Piece[], subject: Subject, request: EditRequest) => number[];

/** Each changes `pieces` in place, and gives the cells that it touched. */
const ACTIONS: Record<EditAction, Apply> = {
  replace(pieces, subject, request) {
    const index = oneCell(subject, request);
    const { source } = pieces[index];
    // In a notebook, a source may have blank lines at its edges.
    if (trimSource(source) !== request.source) {
      pieces[index] = { ...pieces[index], source: request.source! };
    }
    return [index];
  },

  insert(pieces, subject, request) {
    const { cell, line, before, after } = request;
    const placed = destination(subject, request, []);
    const anchored = (cell || line) && before !== true && after !== true;
    if (anchored && (placed !== undefined || cell?.length !== 1 || !/^\d+$/.test(cell[0]))) {
      throw usage('It is not clear where the cell goes.', 'Give --before SPEC or --after SPEC.');
    }
    const index = placed ?? destination(subject, { ...request, at: cell?.[0] ?? 'end' }, [])!;
    pieces.splice(index, 0, { type: 'code', source: request.source!, metadata: {}, from: [] });
    return [index];
  },

  delete(pieces, subject, request) {
    take(pieces, someCells(subject, request));
    return [];
  },

  move(pieces, subject, request) {
    const chosen = someCells(subject, request);
    const index = destination(subject, request, chosen);
    if (index === undefined) {
      throw usage('move needs a place.', 'Add --to INDEX, --before SPEC or --after SPEC.');
    }
    pieces.splice(index, 0, ...take(pieces, chosen));
    return chosen.map((_, offset) => index + offset);
  },

  split(pieces, subject, request) {
    const index = oneCell(subject, request);
    const piece = pieces[index];
    const lines = piece.source.split('\n');
    const at = splitOffset(subject, request, index);
    const [first, second] = [lines.slice(0, at), lines.slice(at)].map(part =>
      trimSource(part.join('\n'))
    );
    if (at < 0 || !first || !second) {
      throw usage(
        `That line is not between two parts of cell ${index}.`,
        splitHint(subject, index)
      );
    }
    const metadata = inherited(piece.metadata);
    const rest: Piece = { type: piece.type, source: second, metadata, from: [], splitFrom: index };
    pieces.splice(index, 1, { ...piece, source: first }, rest);
    return [index, index + 1];
  },

  merge(pieces, subject, request) {
    const chosen = someCells(subject, request);
    const [first] = chosen;
    const from = chosen.length > 1 ? chosen : [first, first + 1];
    if (from[1] === pieces.length) {
      throw usage(`No cell follows cell ${first}.`, 'Name two or more cells, as in --cell 2:4.');
    }
    if (from.some((index, offset) => index !== first + offset)) {
      throw usage('Only neighbours can be merged.', 'Move the cells together first.');
    }
    const parts = take(pieces, from);
    if (!request.type && parts.some(({ type }) => type !== parts[0].type)) {
      throw usage('The cells differ in type.', 'Say which the merged cell has, with --type.');
    }
    const source = parts.flatMap(part => trimSource(part.source) || []).join('\n\n');
    pieces.splice(first, 0, { ...parts[0], source, metadata: mergedMetadata(parts), from });
    return [first];
  },

  type(_, subject, request) {
    if (request.type) return someCells(subject, request);
    throw usage('type needs the new type.', 'Add --type code, markdown or raw.');
  },

  name(_, subject, request) {
    if (request.name !== undefined) return [oneCell(subject, request)];
    throw usage('name needs the new name.', "Add --name NAME, or --name '' to remove it.");
  },

  'clear-outputs'(pieces, subject, request) {
    const chosen = request.cell || request.line ? someCells(subject, request) : [...pieces.keys()];
    for (const index of chosen) pieces[index] = { ...pieces[index], cleared: true };
    return chosen.filter(index => pieces[index].type === 'code');
  },

  format(pieces, subject, request) {
    return codeCells(subject, request).filter(index => {
      const old = pieces[index];
      const source = request.formatted?.get(old.source) ?? old.source;
      pieces[index] = { ...old, source };
      return source !== old.source;
    });
  }
};

/** Of the cells that the request names, or of all. */
export function codeCells(subject: Subject, request: EditRequest): number[] {
  const chosen =
    request.cell || request.line ? someCells(subject, request) : [...subject.cells.keys()];
  return chosen.filter(index => subject.cells[index].type === 'code');
}

export function applyEdit(subject: Subject, request: EditRequest): Edit {
  const pieces = subject.cells.map(({ type, source, metadata }, index): Piece => ({
    type,
    source,
    metadata,
    from: [index]
  }));
  const touched = ACTIONS[request.action](pieces, subject, request);
  const { type, name } = request;
  if (type) for (const index of touched) pieces[index] = { ...pieces[index], type };
  // After a split, the name is for the new cell.
  if (name !== undefined) rename(pieces, touched.at(-1)!, name, subject);
  return { pieces, touched };
}

/** Remove these cells, and give them. */
function take(pieces: Piece[], indexes: readonly number[]): Piece[] {
  const taken = indexes.map(index => pieces[index]);
  const gone = new Set(taken);
  pieces.splice(0, pieces.length, ...pieces.filter(piece => !gone.has(piece)));
  return taken;
}

/** How many lines of the cell's source stay in it. */
function splitOffset({ document }: Subject, { line, at }: EditRequest, index: number): number {
  if ((line === undefined) === (at === undefined) || (at !== undefined && !/^\d+$/.test(at))) {
    throw usage(
      'split needs the one line on which the new cell starts.',
      "Give --line N for a line of the script, or --at N for a line of the cell's source."
    );
  }
  if (line === undefined) return Number(at) - 1;
  return line - (document.cells[index].sourceLine ?? 1);
}

function splitHint({ document, cells }: Subject, index: number): string {
  const count = cells[index].source.split('\n').length;
  if (count < 2) return 'The cell has only one line.';
  const start = document.cells[index].sourceLine;
  const inFile = start ? `, or --line ${start + 1} to ${start + count - 1} in the script` : '';
  return `Give --at 2 to ${count} in the cell's source${inFile}.`;
}

/** Both halves keep what decides how the cell is run or shown, but a name is for one cell. */
function inherited(metadata: Metadata): Metadata {
  return withName({ type: 'code', source: '', metadata }, null, 'percent').metadata;
}

/** The first cell wins each key, and the first name stands. Tags add up. */
function mergedMetadata(parts: readonly Cell[]): Metadata {
  const named = parts.find(part => cellName(part) !== null);
  const all = parts.map(part => (part === named ? part.metadata : inherited(part.metadata)));
  const merged = new Map<string, unknown>();
  for (const [key, value] of all.flatMap(metadata => Object.entries(metadata))) {
    const known = merged.get(key);
    if (known === undefined) merged.set(key, value);
    else if (key === 'tags' && Array.isArray(known) && Array.isArray(value)) {
      merged.set(key, [...new Set<unknown>([...known, ...value])]);
    }
  }
  return Object.fromEntries(merged);
}

/** A name is refused if it would not select this cell, or would take over another's id. */
function rename(pieces: Piece[], index: number, name: string, { document, cells }: Subject): void {
  if ((cellName(pieces[index]) ?? '') === name) return;
  const other = pieces.findIndex(piece => cellName(piece) === name);
  if (other >= 0) throw usage(`Another cell is named "${name}".`, 'Choose another name.');
  if (isPosition(name) || /^c-[0-9a-f]{12}$/.test(name) || cells.some(({ id }) => id === name)) {
    const message = `The name "${name}" would be read as an index, a range or an id.`;
    throw usage(message, 'Choose another name.');
  }
  // Like nobook, nbformat keeps a cell's name under `name`.
  const { metadata } = withName(pieces[index], name, document.dialect ?? 'block');
  pieces[index] = { ...pieces[index], metadata };
}

export type EditAction =
  | 'replace'
  | 'insert'
  | 'delete'
  | 'move'
  | 'split'
  | 'merge'
  | 'type'
  | 'name'
  | 'clear-outputs'
  | 'format';

export interface EditRequest {
  action: EditAction;
  cell?: string[];
  line?: number;
  source?: string;
  type?: CellType;
  name?: string;
  /** True means the cell that `cell` names. */
  before?: string | true;
  after?: string | true;
  /** Where the cell is to be, or for `split` the line of its source. */
  at?: string;
  /** For `format`: the formatter's command, and what it made of each source. */
  with?: string;
  formatted?: ReadonlyMap<string, string>;
}

/** A file as an edit finds it. Each cell has the id that `cells` prints. */
export interface Subject {
  readonly document: Notebook;
  readonly cells: readonly (Cell & { id: string })[];
}

/** In order, and never none. */
function someCells({ document, cells }: Subject, { action, cell, line }: EditRequest): number[] {
  if (cell && line && action !== 'split') {
    throw usage('Both a cell and a line are given.', 'Give --cell SPEC or --line N.');
  }
  if (cell) return chosenCells(cells, cell);
  if (line) return [document.format.indexAtLine(document, line)];
  throw usage(`${action} needs a cell.`, 'Add --cell SPEC: an index, a range, a name or an id.');
}

function oneCell(subject: Subject, request: EditRequest): number {
  const chosen = someCells(subject, request);
  if (chosen.length === 1) return chosen[0];
  throw usage(`${request.action} takes one cell, not ${chosen.length}.`, 'Name one at a time.');
}

/**
 * The index that the first of the `moved` cells, or a new cell, is to have. Undefined if the
 * request names no place.
 */
export function destination(
  subject: Subject,
  request: EditRequest,
  moved: readonly number[]
): number | undefined {
  const { before, after, at } = request;
  if ([before, after, at].filter(place => place !== undefined).length > 1) {
    throw usage('More than one place is given.', 'Give one of --before, --after and --at.');
  }
  const last = subject.cells.length - moved.length;
  if (at !== undefined) return position(subject, at, last);
  const anchor = before ?? after;
  if (anchor === undefined) return undefined;
  if (anchor === true && moved.length) {
    throw usage('The place names no cell.', 'Give one, as in --after 3.');
  }
  const cells =
    anchor === true ? someCells(subject, request) : chosenCells(subject.cells, [anchor]);
  const gap = before === undefined ? cells.at(-1)! + 1 : cells[0];
  return gap - moved.filter(index => index < gap).length;
}

function position({ cells }: Subject, at: string, last: number): number {
  if (at === 'start') return 0;
  if (at === 'end') return last;
  if (!/^\d+$/.test(at)) return Math.min(chosenCells(cells, [at])[0], last);
  // One past the last cell is the end, whether or not the moved cells are counted.
  if (Number(at) <= cells.length) return Math.min(Number(at), last);
  throw new BridgeError('no_such_cell', `There is no place ${at}.`, `Give 0 to ${last}, or "end".`);
}
