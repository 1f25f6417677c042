/**
 * What the page did to a cell. Outside text also collides with other outside text, such as the
 * same editor's earlier save, and that is no reason to trouble the user with a notice.
 */

import { type Cell, sameCell } from '../script';
import { mergeCell } from './cell';
import type { CellChange } from './version';

export interface Trace {
  /** The lines that the page wrote, and those of others that it removed or rewrote. */
  readonly typed: readonly string[];
  readonly erased: readonly string[];
}

export function addToTrace(trace: Trace | undefined, { before, after }: CellChange): Trace {
  const [old, now, typed] = [linesOf(before), linesOf(after), new Set(trace?.typed)];
  const erased = new Set([...(trace?.erased ?? []), ...[...old].filter(line => !typed.has(line))]);
  return {
    typed: [...now].filter(line => typed.has(line) || !old.has(line)),
    erased: [...erased].filter(line => !now.has(line))
  };
}

/** Whether outside text that turned `shown` into `combined` overrode what the page did. */
export function isOverridden(
  trace: Trace,
  { before, after }: CellChange,
  shown: Cell | undefined,
  combined: Cell | undefined
): boolean {
  if (!shown || !combined) return true;
  if (mergeCell(bare(before), bare(shown), bare(after), 'theirs').conflict) return true;
  const [was, is, base, outside] = [shown, combined, before, after].map(linesOf);
  return (
    trace.typed.some(line => was.has(line) && !is.has(line)) ||
    trace.erased.some(line => base.has(line) && !outside.has(line))
  );
}

/** Whether a change of the file takes back something that the page did. */
export function isUndone(trace: Trace, { before, after }: CellChange): boolean {
  if (!before || !after || !sameCell(bare(before), bare(after))) return true;
  const [was, is] = [before, after].map(linesOf);
  return (
    trace.typed.some(line => was.has(line) && !is.has(line)) ||
    trace.erased.some(line => is.has(line) && !was.has(line))
  );
}

function bare(cell: Cell | undefined): Cell | undefined {
  return cell && { ...cell, source: '' };
}

function linesOf(cell: Cell | undefined): Set<string> {
  return new Set(cell?.source.split('\n').filter(line => line.trim()));
}
