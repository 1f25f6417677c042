/** How much a command prints. */

import type { Limits } from '../../notebook/outputs/bounds';
import { asRanges, counted } from '../../operations/context';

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

/** The line that ends a listing which leaves out these cells. */
export function moreCells(indexes: readonly number[]): string {
  const options = asRanges(indexes).map(spec => `--cell ${spec}`);
  const rest = counted(indexes.length, 'more cell');
  return `[… ${rest}; go on with ${options.join(' ')}, or get all with --full]`;
}
