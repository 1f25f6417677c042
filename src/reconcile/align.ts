import { diffArrays } from 'diff';

/** An index into the old sequence and the index of the same item in the new one. */
export type Pair = readonly [number, number];

/** Myers' algorithm costs length times edits, so it gives up past this many edits. */
const MAX_EDITS = 128;

/**
 * Pair equal items of two sequences, in order. With few differences the result is a longest
 * common subsequence; with many it is anchored on unique items, which keeps the cost at n log n.
 */
export function align(a: readonly string[], b: readonly string[]): Pair[] {
  const pairs: Pair[] = [];
  alignRange(a, b, 0, 0, pairs, true);
  // Of equal neighbours, the first is the original and the later ones were added or removed.
  pairs.forEach(([i, j], at) => {
    const [x, y] = at ? pairs[at - 1].map(index => index + 1) : [0, 0];
    if ((i === x || j === y) && a[x] === b[y]) pairs[at] = [x, y];
  });
  return pairs;
}

function alignRange(
  a: readonly string[],
  b: readonly string[],
  atA: number,
  atB: number,
  pairs: Pair[],
  mayAnchor: boolean
): void {
  const shorter = Math.min(a.length, b.length);
  let head = 0;
  while (head < shorter && a[head] === b[head]) head++;
  let tail = 0;
  while (tail < shorter - head && a[a.length - 1 - tail] === b[b.length - 1 - tail]) tail++;
  const run = (i: number, j: number, count: number): void => {
    for (let k = 0; k < count; k++) pairs.push([atA + i + k, atB + j + k]);
  };

  run(0, 0, head);
  if (head + tail < shorter) {
    const midA = a.slice(head, a.length - tail);
    const midB = b.slice(head, b.length - tail);
    const parts = diffArrays(midA, midB, { maxEditLength: MAX_EDITS });
    let i = 0;
    let j = 0;
    if (parts) {
      for (const { added, removed, count } of parts) {
        if (!added && !removed) run(head + i, head + j, count);
        if (!added) i += count;
        if (!removed) j += count;
      }
    } else if (mayAnchor) {
      for (const [x, y] of [...uniqueAnchors(midA, midB), [midA.length, midB.length]]) {
        alignRange(
          midA.slice(i, x),
          midB.slice(j, y),
          atA + head + i,
          atB + head + j,
          pairs,
          false
        );
        if (x < midA.length) run(head + x, head + y, 1);
        i = x + 1;
        j = y + 1;
      }
    }
  }
  run(a.length - tail, b.length - tail, tail);
}

function uniqueAnchors(a: readonly string[], b: readonly string[]): Pair[] {
  const inA = uniqueIndex(a);
  const pairs: Pair[] = [];
  for (const [item, j] of uniqueIndex(b)) {
    const i = inA.get(item);
    if (i !== undefined) pairs.push([i, j]);
  }
  return longestInOrder(pairs);
}

/** The index of each item that occurs exactly once, in order of occurrence. */
export function uniqueIndex(items: readonly (string | null | undefined)[]): Map<string, number> {
  const index = new Map<string, number>();
  items.forEach((item, at) => {
    if (typeof item === 'string') index.set(item, index.has(item) ? -1 : at);
  });
  for (const [item, at] of index) if (at < 0) index.delete(item);
  return index;
}

/** Of pairs sorted by their second index, the longest run whose first index rises too. */
export function longestInOrder(pairs: readonly Pair[]): Pair[] {
  const ends: number[] = [];
  const previous = pairs.map(([value], at) => {
    let low = 0;
    let high = ends.length;
    while (low < high) {
      const middle = (low + high) >> 1;
      if (pairs[ends[middle]][0] < value) low = middle + 1;
      else high = middle;
    }
    ends[low] = at;
    return low ? ends[low - 1] : -1;
  });
  const result: Pair[] = [];
  for (let at = ends.at(-1) ?? -1; at >= 0; at = previous[at]) result.push(pairs[at]);
  return result.reverse();
}

/** The half-open ranges of both sequences that lie between neighbouring pairs. */
export function* gaps(
  pairs: readonly Pair[],
  lengthA: number,
  lengthB: number
): Generator<{ fromA: number; toA: number; fromB: number; toB: number }> {
  let fromA = 0;
  let fromB = 0;
  for (const [toA, toB] of [...pairs, [lengthA, lengthB]]) {
    if (toA > fromA || toB > fromB) yield { fromA, toA, fromB, toB };
    fromA = toA + 1;
    fromB = toB + 1;
  }
}
