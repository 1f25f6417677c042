/** The cells that an edit acts on, and where it puts them. */

import type { DocumentFile } from '../../client/documents';
import { BridgeError } from '../../protocol';
import type { Cell } from '../../script';
import { chosenCells, indexAtLine } from '../selecting';
import { type Request, usage } from './request';

/** A file as an edit finds it. Each cell has the id that `cells` prints. */
export interface Subject {
  readonly document: DocumentFile;
  readonly cells: readonly (Cell & { id: string })[];
}

/** In order, and never none. */
export function someCells({ document, cells }: Subject, { action, cell, line }: Request): number[] {
  if (cell && line && action !== 'split') {
    throw usage('Both a cell and a line are given.', 'Give --cell SPEC or --line N.');
  }
  if (cell) return chosenCells(cells, cell);
  if (line) return [indexAtLine(document, line)];
  throw usage(`${action} needs a cell.`, 'Add --cell SPEC: an index, a range, a name or an id.');
}

export function oneCell(subject: Subject, request: Request): number {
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
  request: Request,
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
