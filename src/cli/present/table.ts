import { printable } from '../../client/ansi';

/** A line for each row, in columns. A column that is empty throughout is left out. */
export function columns(rows: readonly (readonly string[])[]): string[] {
  const clean = rows.map(row => row.map(field => printable(field).replace(/[\n\t]/g, ' ')));
  const widths = clean.reduce<number[]>(
    (most, row) => row.map((field, at) => Math.max(field.length, most[at] ?? 0)),
    []
  );
  const padded = (field: string, at: number) => (widths[at] ? field.padEnd(widths[at]) : []);
  return clean.map(row => row.flatMap(padded).join('  ').trimEnd());
}

export function table(rows: readonly (readonly string[])[]): string {
  return columns(rows).join('\n');
}
