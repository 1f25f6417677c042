/** Cells as `cells` and `edit` list them. */

import { printable } from '../../client/ansi';
import { revisionOf } from '../../client/digest';
import { type DocumentFile, isScript } from '../../client/documents';
import { type Cell, cellIds, cellName } from '../../script';
import { columns } from './table';
import { withoutBase64 } from './text';

export interface Row {
  index: number;
  id: string;
  type: string;
  name: string | null;
  /** Null in a notebook. */
  start_line: number | null;
  end_line: number | null;
  source: string;
}

const PREVIEW = 60;

/** Each cell with the id that `cells` prints. */
export function withIds({ cells, bytes }: DocumentFile): (Cell & { id: string })[] {
  const ids = cellIds(cells, revisionOf(bytes));
  return cells.map((cell, index) => ({ ...cell, id: ids[index] }));
}

export function outline(document: DocumentFile, cells = withIds(document)): Row[] {
  const script = isScript(document) ? document : undefined;
  return cells.map((cell, index) => ({
    index,
    id: cell.id,
    type: cell.type,
    name: cellName(cell),
    start_line: script?.cells[index].startLine ?? null,
    end_line: script?.cells[index].endLine ?? null,
    source: cell.source
  }));
}

export function withoutSource({ source, ...row }: Row): Omit<Row, 'source'> {
  return row;
}

/** A line for each cell, which ends in the start of its source or is followed by all of it. */
export function listCells(rows: readonly Row[], whole: boolean): string {
  const fields = rows.map(({ index, id, type, start_line, end_line, name, source }) => [
    String(index),
    printable(id),
    type,
    start_line === null ? '' : `${start_line}-${end_line}`,
    preview(name ?? ''),
    whole ? '' : preview(source)
  ]);
  const lines = columns(fields).map((heading, index) => {
    const { source } = rows[index];
    return whole && source ? `${heading}\n${indented(source)}\n` : heading;
  });
  return lines.join('\n');
}

export function preview(text: string): string {
  const [line] = text.trimStart().split('\n', 1);
  const start = Array.from(line.slice(0, 2 * PREVIEW + 2).replace(/\p{Cc}/gu, ' '));
  return start.length > PREVIEW ? `${start.slice(0, PREVIEW - 1).join('')}…` : start.join('');
}

export function indented(source: string): string {
  return printable(withoutBase64(source)).replace(/^(?=.)/gm, '    ');
}
