import { BridgeError } from '../protocol/errors';
import type { Cell } from './cell';
import { Lines } from './lines';
import { cellName } from './names';
import type { Script } from './script';

const LIST_HINT = 'List the cells with `jupyter-bridge cells FILE`.';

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
