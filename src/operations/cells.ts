/** A file's cells, without their outputs. */

import { revisionOf } from '../client/fs/files';
import { loadNotebook, type LocalNotebook, withIds } from '../client/fs/notebooks';
import { chosenCells } from '../notebook/selection';
import { cellName } from '../script';

export interface Row {
  index: number;
  id: string;
  type: string;
  name: string | null;
  /** Null in a format that has no lines. */
  start_line: number | null;
  end_line: number | null;
  source: string;
}

export function outline(notebook: LocalNotebook): Row[] {
  return withIds(notebook).map((cell, index) => ({
    index,
    id: cell.id,
    type: cell.type,
    name: cellName(cell),
    start_line: cell.startLine ?? null,
    end_line: cell.endLine ?? null,
    source: cell.source
  }));
}

/** The cells that `specs` name, or all, out of `count`. */
export function readCells(file: string, specs?: readonly string[]) {
  const notebook = loadNotebook(file);
  const all = outline(notebook);
  const cells = chosenCells(
    notebook.cells.map((cell, at) => ({ ...cell, id: all[at].id })),
    specs
  );
  const { dialect, bytes } = notebook;
  return {
    revision: revisionOf(bytes),
    dialect,
    count: all.length,
    cells: cells.map(at => all[at])
  };
}
