/**
 * Which lines of a script somebody wrote or deleted. A three-way merge cannot tell a new change
 * from one that takes an earlier change back, as `git reset --hard` does; this can.
 */

import { align, gaps } from '../../reconcile/align';
import { digest } from '../fs/files';
import { plainText } from './merge';

/** The lines that a series of changes added and dropped, as digests. */
export interface Work {
  added: string[];
  dropped: string[];
}

export const NO_WORK: Work = { added: [], dropped: [] };

/** Of each kind, the newest are remembered. */
const MAX_LINES = 20_000;

/** `work`, continued by the change from `before` to `after`. */
export function withChange(work: Work, before: Buffer, after: Buffer): Work {
  const hunks = changes(before, after);
  const [added, dropped] = [hunks.flatMap(h => h.added), hunks.flatMap(h => h.dropped)];
  const update = (old: string[], less: Set<string>, more: string[]) =>
    [...new Set([...old.filter(line => !less.has(line)), ...more])].slice(-MAX_LINES);
  return {
    added: update(work.added, new Set(dropped), added),
    dropped: update(work.dropped, new Set(added), dropped)
  };
}

/** The text of `after`, less the changes since `before` that undo some of `work`; null if none do. */
export function withoutUndoing(work: Work, before: Buffer, after: Buffer): string | null {
  const [written, deleted] = [new Set(work.added), new Set(work.dropped)];
  const undoing = changes(before, after).filter(
    ({ added, dropped }) =>
      dropped.some(line => written.has(line)) || added.some(line => deleted.has(line))
  );
  const [old, lines] = [linesOf(before), linesOf(after)];
  const restored = undoing.reduceRight(
    (text, { fromA, toA, fromB, toB }) =>
      text.slice(0, fromB).concat(old.slice(fromA, toA), text.slice(toB)),
    lines
  );
  return undoing.length ? restored.join('\n') : null;
}

/** The digests of the lines of `before` that `after` lacks. */
export function lostLines(before: Buffer, after: Buffer): string[] {
  return changes(before, after).flatMap(({ dropped }) => dropped);
}

function changes(before: Buffer, after: Buffer) {
  const [old, lines] = [linesOf(before), linesOf(after)];
  // Blank lines, brackets and bare markers are everywhere, and say nothing of who wrote what.
  const telling = (part: string[]) => part.filter(line => /[\p{L}\p{N}]/u.test(line)).map(digest);
  return Array.from(gaps(align(old, lines), old.length, lines.length), gap => ({
    ...gap,
    dropped: telling(old.slice(gap.fromA, gap.toA)),
    added: telling(lines.slice(gap.fromB, gap.toB))
  }));
}

/** A file that cannot be decoded still travels, so it has lines too. */
function linesOf(bytes: Buffer): string[] {
  try {
    return plainText(bytes).split('\n');
  } catch {
    return bytes.toString('latin1').split(/\r\n?|\n/);
  }
}
