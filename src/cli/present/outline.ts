/** Cells as `cells` and `edit` list them. */

import { printable } from '../../notebook/outputs/ansi';
import { columns } from '../../notebook/outputs/bounds';
import { withoutBase64 } from '../../notebook/outputs/text';
import type { Row } from '../../operations/cells';

const PREVIEW = 60;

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

export function table(rows: readonly (readonly string[])[]): string {
  return columns(rows).join('\n');
}

/** Swedish dates read as ISO ones do. */
export function localTime(time: string): string {
  return new Date(time).toLocaleString('sv');
}
