import { type Cell, cellName } from '../script';
import { align, gaps, longestInOrder, type Pair, uniqueIndex } from './align';

/** A cell, with the id that it has in an `.ipynb` or in the page. */
export interface KnownCell extends Cell {
  readonly id?: string;
}

/** How alike, from 0 to 1, an edited cell must be to its old self: in place, and elsewhere. */
const ALIKE_IN_PLACE = 0.2;
const ALIKE_ELSEWHERE = 0.7;

/** Each cell is compared with about this many others, which keeps matching near linear. */
const CANDIDATES = 8;

/**
 * For each cell of `after`, the index in `before` of the cell that it continues, or -1.
 *
 * The evidence, strongest first: the same id, the same text, the same name, similar text, the
 * same place. `others` are cells known from elsewhere, numbered on from `before`; they have no
 * place, so only their id or text can match.
 */
export function matchCells(
  before: readonly KnownCell[],
  after: readonly KnownCell[],
  others: readonly KnownCell[] = [],
  alikeElsewhere = ALIKE_ELSEWHERE
): number[] {
  const matcher = new Matcher([...before, ...others], before.length, after);
  matcher.byUnique(cell => cell.id);
  matcher.byText();
  matcher.byUnique(cellName);
  matcher.bySimilarity(alikeElsewhere);
  matcher.byPlace();
  return matcher.matches;
}

/**
 * Whether one cell can be an edited form of the other. `matchCells` asks less, as a cell that
 * merely took another's place is still best merged with it.
 */
export function isRelated(one: Cell, other: Cell): boolean {
  if (one.type !== other.type) return false;
  const name = cellName(one);
  if (one.source === other.source || (name !== null && name === cellName(other))) return true;
  const [a, b] = [words(one), words(other)];
  const [shared, fewer] = [sharedWords(a, b), Math.min(a.size, b.size)];
  const isAlike = shared > 0 && 4 * shared >= a.size + b.size;
  const isPart = fewer > 1 && shared >= 0.75 * fewer;
  return isAlike || isPart || isSlip(one.source, other.source);
}

/** Whether the two differ by a few keys' typing, in one place. */
function isSlip(one: string, other: string): boolean {
  const shorter = Math.min(one.length, other.length);
  let same = 0;
  while (same < shorter && one[same] === other[same]) same++;
  for (let back = 1; same < shorter && one.at(-back) === other.at(-back); back++) same++;
  return Math.max(one.length, other.length) - same <= 2;
}

class Matcher {
  readonly matches: number[];
  private readonly taken = new Set<number>();

  constructor(
    private readonly old: readonly KnownCell[],
    private readonly placed: number,
    private readonly after: readonly KnownCell[]
  ) {
    this.matches = after.map(() => -1);
  }

  byUnique(label: (cell: KnownCell) => string | null | undefined): void {
    if (this.taken.size === this.after.length) return;
    const index = uniqueIndex(this.old.map(label));
    for (const [value, j] of uniqueIndex(this.after.map(label))) {
      const i = index.get(value);
      if (i !== undefined) this.pair(i, j);
    }
  }

  byText(): void {
    const text = (cell: Cell): string => cell.type[0] + cell.source;
    const olds = this.freeOld(0, this.placed);
    const news = this.freeNew(0, this.after.length);
    const pairs = align(
      olds.map(i => text(this.old[i])),
      news.map(j => text(this.after[j]))
    );
    for (const [i, j] of pairs) this.pair(olds[i], news[j]);

    const moved = new Map<string, number[]>();
    for (const i of this.freeOld(0, this.old.length).reverse()) append(moved, text(this.old[i]), i);
    for (const j of this.freeNew(0, this.after.length)) {
      const i = moved.get(text(this.after[j]))?.pop();
      if (i !== undefined) this.pair(i, j);
    }
  }

  bySimilarity(alikeElsewhere: number): void {
    const oldWords = new Map(this.freeOld(0, this.old.length).map(i => [i, words(this.old[i])]));
    const holders = new Map<string, number[]>();
    for (const [i, set] of oldWords) for (const word of set) append(holders, word, i);

    const scored: { i: number; j: number; score: number }[] = [];
    for (const { olds, news } of this.freeGaps()) {
      news.forEach((j, rank) => {
        const own = words(this.after[j]);
        const consider = (i: number, least: number, bonus: number): void => {
          const likeness = dice(own, oldWords.get(i)!);
          if (likeness >= least) scored.push({ i, j, score: likeness + bonus });
        };
        const expected = (rank * olds.length) / news.length;
        const first = Math.max(0, Math.round(expected) - CANDIDATES / 2);
        olds.slice(first, first + CANDIDATES + 1).forEach((i, offset) => {
          consider(i, ALIKE_IN_PLACE, 0.1 - Math.abs(first + offset - expected) / 1000);
        });
        for (const i of sharingRareWords(own, holders)) consider(i, alikeElsewhere, 0);
      });
    }
    scored.sort((x, y) => y.score - x.score);
    for (const { i, j } of scored) this.pair(i, j);
  }

  byPlace(): void {
    for (const { olds, news } of this.freeGaps()) {
      for (let k = 0; k < Math.min(olds.length, news.length); k++) {
        if (olds.length === news.length || this.old[olds[k]].type === this.after[news[k]].type) {
          this.pair(olds[k], news[k]);
        }
      }
    }
  }

  private pair(i: number, j: number): void {
    if (this.taken.has(i) || this.matches[j] >= 0) return;
    this.taken.add(i);
    this.matches[j] = i;
  }

  /** The unmatched cells of both sides that lie between the same matched neighbours. */
  private freeGaps(): { olds: number[]; news: number[] }[] {
    const pairs: Pair[] = [];
    this.matches.forEach((i, j) => {
      if (i >= 0 && i < this.placed) pairs.push([i, j]);
    });
    return Array.from(gaps(longestInOrder(pairs), this.placed, this.after.length), gap => ({
      olds: this.freeOld(gap.fromA, gap.toA),
      news: this.freeNew(gap.fromB, gap.toB)
    }));
  }

  private freeOld(from: number, to: number): number[] {
    return range(from, to).filter(i => !this.taken.has(i));
  }

  private freeNew(from: number, to: number): number[] {
    return range(from, to).filter(j => this.matches[j] < 0);
  }
}

/** Words leave out quotes and spacing, so a formatter does not change them. */
function words(cell: Cell): Set<string> {
  return new Set(cell.source.match(/[\p{L}\p{N}_]+/gu));
}

function sharedWords(a: ReadonlySet<string>, b: ReadonlySet<string>): number {
  const [small, large] = a.size < b.size ? [a, b] : [b, a];
  let shared = 0;
  for (const word of small) if (large.has(word)) shared++;
  return shared;
}

function dice(a: ReadonlySet<string>, b: ReadonlySet<string>): number {
  const shared = sharedWords(a, b);
  return shared && (2 * shared) / (a.size + b.size);
}

function sharingRareWords(own: ReadonlySet<string>, holders: Map<string, number[]>): number[] {
  const votes = new Map<number, number>();
  for (const word of own) {
    const cells = holders.get(word) ?? [];
    if (cells.length <= CANDIDATES) for (const i of cells) votes.set(i, (votes.get(i) ?? 0) + 1);
  }
  return [...votes.keys()].sort((x, y) => votes.get(y)! - votes.get(x)!).slice(0, CANDIDATES);
}

function append<T>(lists: Map<string, T[]>, key: string, item: T): void {
  const list = lists.get(key);
  if (list) list.push(item);
  else lists.set(key, [item]);
}

function range(from: number, to: number): number[] {
  return Array.from({ length: to - from }, (_, k) => from + k);
}
