import type { Precedent } from '../syntax/code';
import type { Language } from '../syntax/languages';
import { isMagic } from '../syntax/magics';

/**
 * For each line of `after`, the index of an equal line of `before`, or `undefined`. The pairs
 * serve only to keep each line's spelling and line end, so they need not be in order.
 */
export function pairLines(
  before: readonly string[],
  after: readonly string[]
): (number | undefined)[] {
  const shorter = Math.min(before.length, after.length);
  let head = 0;
  let tail = 0;
  while (head < shorter && before[head] === after[head]) head++;
  while (head + tail < shorter && before.at(-1 - tail) === after.at(-1 - tail)) tail++;

  const unused = new Map<string, number[]>();
  for (let i = before.length - tail - 1; i >= head; i--) {
    const indexes = unused.get(before[i]);
    if (indexes) indexes.push(i);
    else unused.set(before[i], [i]);
  }
  return after.map((line, i) => {
    if (i < head) return i;
    return i >= after.length - tail ? i + before.length - after.length : unused.get(line)?.pop();
  });
}

/**
 * How each line of an edited source was written before. `written` holds the script lines of
 * `before`. A new magic is bare if it takes the place of a bare one, as when that is edited.
 */
export function precedentsOf(
  pairs: readonly (number | undefined)[],
  before: readonly string[],
  written: readonly string[],
  after: readonly string[],
  language: Language
): Precedent[] {
  const magic = (line: string) => isMagic(line.trimStart(), language);
  const kept = new Set(pairs);
  const replaced = before
    .flatMap((line, i) => (!kept.has(i) && magic(line) ? [written[i] === line] : []))
    .reverse();
  return pairs.map((old, i) =>
    old === undefined ? { bare: magic(after[i]) && replaced.pop() } : { line: written[old] }
  );
}
