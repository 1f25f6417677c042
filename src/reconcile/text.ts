import { align, gaps } from './align';

type Side = 'ours' | 'theirs';

/**
 * Whose change stands where two collide. `beneath` is `theirs`, for a change that was made
 * without sight of ours: lines that it only inserts go beside ours, not in their place.
 */
export type Winner = Side | 'beneath';

export interface Merged<T> {
  readonly value: T;
  readonly conflict: boolean;
}

/** Lines `from` to `to` of the base become `lines`. */
interface Hunk {
  side: Side;
  from: number;
  to: number;
  lines: string[];
}

/**
 * Merge two texts that grew from `base`, line by line. Unlike diff3, changes to neighbouring
 * lines do not collide: cells are short, so nearly all changes are neighbours.
 */
export function mergeText(
  base: string,
  ours: string,
  theirs: string,
  winner: Winner
): Merged<string> {
  if (ours === theirs || theirs === base) return { value: ours, conflict: false };
  if (ours === base) return { value: theirs, conflict: false };

  const lines = toLines(base);
  const all = [...hunks(lines, toLines(ours), 'ours'), ...hunks(lines, toLines(theirs), 'theirs')];
  all.sort((a, b) => a.from - b.from || a.to - b.to);

  const pieces: string[][] = [];
  let conflict = false;
  let at = 0;
  for (const group of collisions(all)) {
    const from = group[0].from;
    const to = group.reduce((end, hunk) => Math.max(end, hunk.to), from);
    const version = (side: Side): string[] =>
      patch(
        lines,
        from,
        to,
        group.filter(hunk => hunk.side === side)
      );
    let chosen = group[0].lines;
    if (group.length > 1) {
      const agreed = agreement(version('ours'), version('theirs'), from === to);
      conflict ||= !agreed;
      const theirs = group.filter(hunk => hunk.side === 'theirs');
      const beside = winner === 'beneath' && theirs.every(hunk => hunk.from === hunk.to);
      chosen =
        agreed ??
        (beside
          ? [...version('ours'), ...theirs.flatMap(hunk => hunk.lines)]
          : version(winner === 'ours' ? 'ours' : 'theirs'));
    }
    pieces.push(lines.slice(at, from), chosen);
    at = to;
  }
  pieces.push(lines.slice(at));
  return { value: pieces.flat().join('\n'), conflict };
}

function toLines(text: string): string[] {
  return text ? text.split('\n') : [];
}

/** Deletions and line-for-line replacements come one line a hunk, so that they collide less. */
function hunks(base: string[], next: string[], side: Side): Hunk[] {
  const result: Hunk[] = [];
  for (const { fromA, toA, fromB, toB } of gaps(align(base, next), base.length, next.length)) {
    const lines = next.slice(fromB, toB);
    if (lines.length && lines.length !== toA - fromA) {
      result.push({ side, from: fromA, to: toA, lines });
      continue;
    }
    for (let from = fromA; from < toA; from++) {
      result.push({ side, from, to: from + 1, lines: lines.slice(from - fromA, from - fromA + 1) });
    }
  }
  return result;
}

function* collisions(sorted: readonly Hunk[]): Generator<Hunk[]> {
  let group: Hunk[] = [];
  let last: Partial<Record<Side, Hunk>> = {};
  for (const hunk of sorted) {
    const other = last[hunk.side === 'ours' ? 'theirs' : 'ours'];
    if (group.length && !(other && collide(other, hunk))) {
      yield group;
      group = [];
      last = {};
    }
    group.push(hunk);
    last[hunk.side] = hunk;
  }
  if (group.length) yield group;
}

/** Neighbours collide too if both may be adding the same lines, which would then be doubled. */
function collide(first: Hunk, second: Hunk): boolean {
  if (first.to !== second.from) return first.to > second.from;
  const grows = (hunk: Hunk): boolean => hunk.lines.length > hunk.to - hunk.from;
  if (grows(first) && grows(second)) return true;
  const added = new Set(first.lines);
  return second.lines.some(line => line.trim() && added.has(line));
}

function patch(base: string[], from: number, to: number, changes: Hunk[]): string[] {
  const pieces: string[][] = [];
  for (const hunk of changes) {
    pieces.push(base.slice(from, hunk.from), hunk.lines);
    from = hunk.to;
  }
  return [...pieces, base.slice(from, to)].flat();
}

/** Two sides agree if they made the same change, or if one inserted all that the other did. */
function agreement(a: string[], b: string[], inserted: boolean): string[] | null {
  const [short, long] = a.length < b.length ? [a, b] : [b, a];
  if (!inserted && a.length !== b.length) return null;
  return align(short, long).length === short.length ? long : null;
}

/** Replace the UTF-16 range `from` to `to` with `insert`. */
export interface TextEdit {
  readonly from: number;
  readonly to: number;
  readonly insert: string;
}

/** The small edits that turn one text into another, last first so that each offset holds. */
export function textEdits(before: string, after: string): TextEdit[] {
  const a = before.split(/(?<=\n)/);
  const b = after.split(/(?<=\n)/);
  const offsets = [0];
  for (const line of a) offsets.push(offsets[offsets.length - 1] + line.length);

  const edits: TextEdit[] = [];
  for (const gap of gaps(align(a, b), a.length, b.length)) {
    const start = offsets[gap.fromA];
    const old = before.slice(start, offsets[gap.toA]);
    const next = b.slice(gap.fromB, gap.toB).join('');
    const shorter = Math.min(old.length, next.length);
    let head = 0;
    while (head < shorter && old[head] === next[head]) head++;
    // Yjs replaces half of a surrogate pair with U+FFFD, so never cut inside one.
    if (isLowSurrogate(old, head)) head = Math.max(0, head - 1);
    let tail = 0;
    while (tail < shorter - head && old.at(-1 - tail) === next.at(-1 - tail)) tail++;
    if (tail && isLowSurrogate(old, old.length - tail)) tail--;
    edits.push({
      from: start + head,
      to: start + old.length - tail,
      insert: next.slice(head, next.length - tail)
    });
  }
  return edits.reverse();
}

function isLowSurrogate(text: string, at: number): boolean {
  return (text.charCodeAt(at) & 0xfc00) === 0xdc00;
}
