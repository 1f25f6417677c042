/** Keeping text within bounds. */

import { asRanges, counted } from '../../operations/context';

export interface Limits {
  /** Of one text. */
  readonly lines: number;
  readonly characters: number;
  /** How many outputs of one cell. */
  readonly outputs: number;
}

export interface LimitOptions {
  json?: boolean;
  full?: boolean;
  maxLines?: number;
}

const CHARACTERS_A_LINE = 120;

/** JSON is read by programs, so by default only what is huge is cut from it. */
export function limitsOf({ json, full, maxLines }: LimitOptions): Limits {
  if (full) return { lines: Infinity, characters: Infinity, outputs: Infinity };
  if (json && !maxLines) return { lines: Infinity, characters: 1 << 20, outputs: Infinity };
  const lines = maxLines ?? 40;
  const characters = Math.max(lines * CHARACTERS_A_LINE, 1000);
  return { lines, characters, outputs: json ? Infinity : Math.max(20, lines >> 1) };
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
  const amount =
    missing > 0
      ? counted(missing, 'line')
      : counted(text.length - head.length - tail.length, 'character');
  const parts = [head, `[… ${amount} cut; ${remedy()}]`, ...(last ? [tail] : [])];
  return parts.join('\n') + (text.endsWith('\n') ? '\n' : '');
}

/** The line that ends a listing which leaves out these cells. */
export function moreCells(indexes: readonly number[]): string {
  const options = asRanges(indexes).map(spec => `--cell ${spec}`);
  const rest = counted(indexes.length, 'more cell');
  return `[… ${rest}; go on with ${options.join(' ')}, or get all with --full]`;
}

function lineCount(text: string): number {
  return text ? text.split('\n').length : 0;
}
