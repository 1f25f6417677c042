import { printable } from './present/text';

/** Rows in columns. A column that is empty throughout is left out. */
export function table(rows: readonly (readonly string[])[]): string {
  const clean = rows.map(row => row.map(field => printable(field).replace(/[\n\t]/g, ' ')));
  const widths = clean.reduce<number[]>(
    (most, row) => row.map((field, at) => Math.max(field.length, most[at] ?? 0)),
    []
  );
  const line = (row: string[]) =>
    row.flatMap((field, at) => (widths[at] ? field.padEnd(widths[at]) : []));
  return clean.map(row => line(row).join('  ').trimEnd()).join('\n');
}
