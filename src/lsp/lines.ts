import { align, gaps } from '../reconcile/align';

/** Where a 0-based line of `before` is in `after`, edited or not; null if it was deleted. */
export function followLines(
  before: readonly string[],
  after: readonly string[]
): (line: number) => number | null {
  if (before === after) return line => line;
  const pairs = align(before, after);
  const kept = new Map(pairs);
  const changes = [...gaps(pairs, before.length, after.length)];
  return line => {
    const change = changes.find(({ fromA, toA }) => fromA <= line && line < toA);
    if (!change) return kept.get(line) ?? null;
    const { fromA, toA, fromB, toB } = change;
    if (toA - fromA === toB - fromB) return fromB + line - fromA;
    const scores = after.slice(fromB, toB).map(other => likeness(before[line], other));
    const best = scores.reduce((most, score) => Math.max(most, score), 0);
    return best > 0 ? fromB + scores.indexOf(best) : null;
  };
}

/** How many characters two lines share at their two ends, whatever their indents. */
function likeness(first: string, second: string): number {
  const [a, b] = [first.trim(), second.trim()];
  const shorter = Math.min(a.length, b.length);
  let [head, tail] = [0, 0];
  while (head < shorter && a[head] === b[head]) head++;
  while (head + tail < shorter && a.at(-1 - tail) === b.at(-1 - tail)) tail++;
  return head + tail;
}
