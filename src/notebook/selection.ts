/** Choosing a notebook's cells by line, index, range, name or id. */

import type { Selection } from '../protocol';
import { BridgeError } from '../protocol/errors';
import { type Cell, cellName, Lines, type Script } from '../script';
import type { Notebook } from './format';

const LIST_HINT = 'List the cells with `jupyter-bridge cells FILE`.';

/** The indexes of the chosen cells, in the order in which they are to run. */
export function select(
  notebook: Notebook,
  ids: readonly string[],
  { line, cells, scope }: Selection
): number[] {
  const all = notebook.cells.map((_, index) => index);
  const chosen = new Set([
    ...(line === undefined ? [] : [notebook.format.indexAtLine(notebook, line)]),
    ...(cells ?? []).flatMap(spec => selectCells(notebook.cells, ids, String(spec)))
  ]);
  if (line === undefined && cells === undefined) {
    if (!scope || scope === 'all') return all;
    throw new BridgeError(
      'bad_request',
      `The scope "${scope}" needs a cell to start from.`,
      'Give a line or a cell as well.'
    );
  }
  const inOrder = all.filter(index => chosen.has(index));
  if (scope && scope !== 'all' && !chosen.size) return [];
  switch (scope) {
    case 'all':
      return all;
    case 'above':
      return all.slice(0, inOrder[0]);
    case 'below':
      return all.slice(inOrder[0]);
    case 'through':
      return all.slice(0, inOrder[inOrder.length - 1] + 1);
    default:
      return [...chosen];
  }
}

/** The indexes that `specs` name, each once and in the notebook's order; all if there are none. */
export function chosenCells(
  cells: readonly (Cell & { id: string })[],
  specs: readonly string[] | undefined
): number[] {
  if (!specs) return cells.map((_, index) => index);
  const ids = cells.map(({ id }) => id);
  const chosen = new Set(specs.flatMap(spec => selectCells(cells, ids, spec)));
  return [...chosen].sort((a, b) => a - b);
}

/**
 * The index of the cell that holds a line. Header lines give the first cell, and the position
 * after a final newline, where an editor's cursor can rest, gives the last.
 */
export function cellAtLine({ cells, text, path }: Script, line: number): number {
  if (!cells.length) {
    throw new BridgeError('no_such_cell', `${path} has no cells.`, 'Add some code to it first.');
  }
  if (Number.isInteger(line) && line >= 1) {
    const index = cells.findIndex(cell => line <= cell.endLine);
    if (index >= 0) return index;
  }
  const { length } = new Lines(text).text;
  if (line === length + 1 && /[\r\n]/.test(text.slice(-1))) return cells.length - 1;
  throw new BridgeError(
    'no_such_cell',
    `${path} has no line ${line}.`,
    `Give a line from 1 to ${length}. If the editor shows more, save the file first.`
  );
}

/** The indexes that `spec` names: an index, a half-open range, a name or an id, in that order. */
export function selectCells(
  cells: readonly Cell[],
  ids: readonly string[],
  spec: string
): number[] {
  const all = cells.map((_, index) => index);
  if (/^\d+$/.test(spec) && Number(spec) < cells.length) return [Number(spec)];
  const range = /^(\d*):(\d*)$/.exec(spec);
  const inRange = range ? all.slice(Number(range[1]), range[2] ? Number(range[2]) : undefined) : [];
  if (inRange.length) return inRange;

  const names = cells.map(cellName);
  const named = all.filter(index => names[index] === spec);
  if (named.length === 1) return named;
  if (named.length) {
    throw new BridgeError(
      'no_such_cell',
      `${named.length} cells are named "${spec}": ${some(named)}.`,
      'Give the index or id of one of them, or rename the others.'
    );
  }
  if (ids.includes(spec)) return [ids.indexOf(spec)];
  throw missing(spec, names);
}

function missing(spec: string, names: readonly (string | null)[]): BridgeError {
  const fail = (message: string, hint: string) => new BridgeError('no_such_cell', message, hint);
  const span = names.length ? `Cells count from 0 to ${names.length - 1}.` : 'There are no cells.';
  if (/^-?\d+$/.test(spec)) return fail(`There is no cell ${spec}.`, span);
  if (/^-?\d*:-?\d*$/.test(spec)) {
    return fail(`The range ${spec} holds no cells.`, `${span} A range leaves out its end.`);
  }
  if (/^c-[0-9a-f]+$/.test(spec)) {
    return fail(`No cell has the id ${spec}.`, `Editing a cell changes its id. ${LIST_HINT}`);
  }
  const known = names.flatMap(name => (name === null ? [] : `"${name}"`));
  return fail(
    `No cell has the name or id "${spec}".`,
    known.length ? `The names are ${some(known)}.` : LIST_HINT
  );
}

function some(items: readonly (string | number)[]): string {
  const more = items.length > 10 ? ` and ${items.length - 10} more` : '';
  return items.slice(0, 10).join(', ') + more;
}
