/** Fitting text to a reader who has limited room. */

import { printable } from './ansi';

export interface Limits {
  /** Of one text. */
  readonly lines: number;
  readonly characters: number;
  /** How many outputs of one cell. */
  readonly outputs: number;
}

/** The start and the end of a text that is too long, around a line that ends in `remedy()`. */
export function cut(text: string, limits: Limits, remedy: () => string): string {
  const lines = text.replace(/\n$/, '').split('\n');
  if (lines.length <= limits.lines && text.length <= limits.characters) return text;
  const half = limits.characters >> 1;
  const kept = Math.min(limits.lines, lines.length);
  const [first, last] = [Math.ceil(kept / 2), Math.floor(kept / 2) || Number(lines.length === 1)];
  const start = lines.slice(0, first).join('\n');
  const end = lines.slice(lines.length - last).join('\n');
  // Whole lines where there is a choice, and never half a character.
  const head =
    start.length > half ? start.slice(0, half).replace(/\n.{0,200}$|[\ud800-\udbff]$/, '') : start;
  const tail =
    end.length > half ? end.slice(-half).replace(/^.{0,200}\n|^[\udc00-\udfff]/, '') : end;
  const missing = lines.length - lineCount(head) - lineCount(tail);
  const [count, unit] =
    missing > 0 ? [missing, 'line'] : [text.length - head.length - tail.length, 'character'];
  const amount = `${count} ${unit}${count === 1 ? '' : 's'}`;
  const parts = [head, `[… ${amount} cut; ${remedy()}]`, ...(last ? [tail] : [])];
  return parts.join('\n') + (text.endsWith('\n') ? '\n' : '');
}

function lineCount(text: string): number {
  return text ? text.split('\n').length : 0;
}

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
