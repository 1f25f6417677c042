import { align, gaps } from '../reconcile/align';

/**
 * `ours` and `theirs` are one merge with either side winning, so they differ only where changes
 * collide. There, take what the `page` shows: only it knows which change was made on top of the
 * other. It may hold edits elsewhere that nobody has saved, and those are left out. `complete` is
 * false if the page has just our lines at one of the places.
 */
export function settleByPage(
  ours: string,
  theirs: string,
  page: string
): { text: string; complete: boolean } {
  const lines = ours.split('\n');
  const changesTo = (text: string) => {
    const other = text.split('\n');
    return Array.from(gaps(align(lines, other), lines.length, other.length), gap => ({
      from: gap.fromA,
      to: gap.toA,
      insert: other.slice(gap.fromB, gap.toB)
    }));
  };
  type Change = ReturnType<typeof changesTo>[number];
  const touch = (a: Change, b: Change) => a.from <= b.to && b.from <= a.to;

  const collisions = changesTo(theirs);
  const taken = changesTo(page).filter(change => collisions.some(other => touch(change, other)));
  const settled = taken.reduceRight(
    (text, { from, to, insert }) => text.slice(0, from).concat(insert, text.slice(to)),
    lines
  );
  return {
    text: settled.join('\n'),
    complete: collisions.every(collision => taken.some(change => touch(change, collision)))
  };
}
