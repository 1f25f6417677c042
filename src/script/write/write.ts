import { type Cell, sameCell, sameJSON, trimSource } from '../cell';
import { dialects } from '../dialects';
import { parse, type Parsed } from '../read/parse';
import type { DialectName, Draft, Script } from '../script';
import { stringsOf } from '../syntax/strings';
import { checkCellCount } from '../text/limits';
import { compose } from './compose';
import { Care, type Entry } from './render';

/** After this many tries every cell is sealed, which keeps the cost linear. */
const MAX_TRIES = 12;

/**
 * The text of `base` with these cells in place of its own. Reading it gives the cells back, their
 * sources as `trimSource` leaves them. What a draft shares with its origin stays byte for byte.
 *
 * How a line is read can depend on its neighbours, and people want no markup that is not needed.
 * So cells are first written plainly, the text is read back, and only cells that came back
 * changed are written with more care.
 *
 * `dialect` is that of new cells, by default the script's. Throws `too_large`.
 */
export function writeScript(cells: readonly Draft[], base: Script, dialect?: DialectName): string {
  checkCellCount(cells.length, base.path);
  const parsed = parse(base.text, base.path);
  const entries = entriesOf(cells, parsed);
  const untouched = entries.every(entry => entry.settled && !entry.edited);
  if (untouched && entries.length === parsed.cells.length) return base.text;

  const target = dialect ? { ...parsed, dialect: dialects[dialect] } : parsed;
  for (let tries = 1; ; tries++) {
    const { text, starts } = compose(entries, target);
    const read = parse(text, base.path);
    const runs = misreadRuns(entries, starts, read);
    if (!runs.length) return text;
    // Sealed cells are read back whatever they hold, unless metadata is nested beyond reason.
    if (tries > MAX_TRIES) throw new Error(`Cell ${runs[0][0]} of ${base.path} cannot be written.`);
    if (tries === MAX_TRIES) for (const entry of entries) entry.care = Care.sealed;
    else for (const run of runs) takeMoreCare(run, entries, starts, read);
  }
}

function entriesOf(drafts: readonly Draft[], { cells }: Parsed): Entry[] {
  const indexes = new Map(cells.map((cell, index) => [cell.span.start + 1, index]));
  let previous: number | undefined = -1;
  return drafts.map(({ type, source, metadata, origin }) => {
    const index = origin && indexes.get(origin.startLine);
    const old = index === undefined ? undefined : cells[index];
    const settled = index !== undefined && index - 1 === previous;
    previous = index;
    // Through JSON, so that what is compared with the text read back is what a marker can hold.
    const plain =
      old && sameJSON(old.metadata, metadata)
        ? old.metadata
        : (JSON.parse(JSON.stringify(metadata)) as Cell['metadata']);
    const cell = { type, source: trimSource(source), metadata: plain };
    return { ...cell, old, settled, edited: !old || !sameCell(old, cell), care: Care.none };
  });
}

/** The indexes of the entries that did not come back, in groups of neighbours. */
function misreadRuns(
  entries: readonly Entry[],
  starts: readonly number[],
  read: Parsed
): number[][] {
  const found = new Map(read.cells.map(cell => [cell.span.start, cell]));
  const same =
    read.cells.length === entries.length && entries.every((e, i) => sameCell(e, read.cells[i]));
  const runs: number[][] = [];
  if (same) return runs;
  entries.forEach((entry, i) => {
    const cell = found.get(starts[i]);
    const end = starts[i + 1] ?? read.lines.text.length;
    if (cell && cell.span.end === end && sameCell(cell, entry) && (i > 0 || cell === read.cells[0]))
      return;
    if (runs.at(-1)?.at(-1) === i - 1) runs.at(-1)!.push(i);
    else runs.push([i]);
  });
  return runs.length ? runs : [[0]];
}

/** Take more care over the likeliest culprits of a run; the others may be only their victims. */
function takeMoreCare(
  run: readonly number[],
  entries: readonly Entry[],
  starts: readonly number[],
  { lines, syntax }: Parsed
): void {
  const ranks = run.map(i => {
    const { care, edited, old } = entries[i];
    if (care === Care.sealed) return Infinity;
    if (!care && stringsOf(lines.text.slice(starts[i], starts[i + 1]), syntax.language).open)
      return -1;
    if (edited) return 2 * care;
    return 2 * care + (old?.span.marker ? 3 : 1);
  });
  const least = ranks.reduce((a, b) => Math.min(a, b));
  if (least < Infinity) run.forEach((i, k) => ranks[k] === least && entries[i].care++);
}
