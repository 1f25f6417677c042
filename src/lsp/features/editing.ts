/** The commands that rearrange cells. They edit the buffer, so the editor's undo takes them back. */

import type { Range } from 'vscode-languageserver';
import { readAs } from '../../client/fs/notebooks';
import { usage } from '../../operations/context';
import { applyEdit, type EditRequest } from '../../operations/edit/actions';
import { draftsFor } from '../../operations/edit/write';
import { BridgeError } from '../../protocol';
import type { CellType, ScriptCell } from '../../script';
import type { OpenNotebook } from '../documents/notebook';

/** The cursor's cell, and its line counted from 1. */
interface Here {
  cells: readonly ScriptCell[];
  index: number;
  line: number;
}

type Plan = (here: Here) => EditRequest;

/** Stands in for a new cell's source, so that the cell gets a line to type on. */
const BLANK = 'blank';

export const insert =
  (offset: 0 | 1): Plan =>
  ({ index }) => ({ action: 'insert', source: BLANK, at: `${Math.max(0, index + offset)}` });

export const split: Plan = ({ cells, index, line }) => {
  const { source, sourceLine } = cells[index];
  if (line > sourceLine && line < sourceLine + source.split('\n').length)
    return { action: 'split', cell: [`${index}`], line };
  const hint = 'Put the cursor on the line that is to start the new cell.';
  throw usage('The cell cannot be split here.', hint);
};

export const merge: Plan = ({ cells, index }) => {
  const [own, next] = cells.slice(index);
  if (!next) throw usage('No cell follows this one.', 'Merge from the cell above.');
  if (next.type !== own.type) throw usage('The cells differ in type.', 'Change one of them first.');
  return { action: 'merge', cell: [`${index}`] };
};

export const move =
  (step: -1 | 1): Plan =>
  ({ cells, index }) => {
    const at = cells[index + step] ? index + step : index;
    return { action: 'move', cell: [`${index}`], at: `${at}` };
  };

export const retype =
  (type: CellType): Plan =>
  ({ index }) => ({ action: 'type', cell: [`${index}`], type });

/** Carry out the plan, and leave the cursor on the same line of its cell, or in the new cell. */
export async function rearrange({ buffer, editor }: OpenNotebook, { start }: Range, plan: Plan) {
  const { snapshot, uri, file } = buffer;
  const { script: document } = snapshot;
  const here = { cells: document.cells, index: snapshot.indexAt(start.line), line: start.line + 1 };
  const request = here.index < 0 ? insert(0)(here) : plan(here);
  const cells = document.cells.map(cell => ({ ...cell, id: '' }));
  const { pieces, touched } = applyEdit({ document, cells }, request);
  const written = document.format.write(draftsFor(document, pieces), document);
  const cell = readAs(written, file).cells[touched.at(-1)!] as ScriptCell | undefined;
  const first = (cell?.sourceLine ?? 1) - 1;
  const isInsert = request.action === 'insert';
  const text = isInsert ? written.split('\n').with(first, '').join('\n') : written;
  if (text === snapshot.text) return;
  if (!(await editor.applyEdits(uri, snapshot.version, buffer.editsTo(text), 'Edit cells'))) {
    const hint = 'Check that the buffer can be changed, and try again.';
    throw new BridgeError('conflict', 'The editor did not take the edit.', hint);
  }
  await buffer.movedOn(snapshot);
  const offset =
    isInsert || request.action === 'split' ? 0 : here.line - cells[here.index].sourceLine;
  const last = (cell?.endLine ?? 1) - 1;
  editor.moveCursor(uri, { line: Math.min(first + Math.max(0, offset), last), character: 0 });
}
