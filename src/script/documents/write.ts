import type { ReadSettings } from '../../protocol';
import { type Cell, type Metadata, sameCell, trimSource } from '../cell';
import { formatHeader } from '../read/header';
import type { DocumentDialect, Draft, Script } from '../script';
import type { Language } from '../syntax/languages';
import { checkCellCount } from '../text/limits';
import { type Lines, TextBuilder } from '../text/lines';
import { pairLines } from '../write/patch';
import { type Block, Care, type Layout, type Written } from './block';
import { blocksOf, layoutAs, linesOf, readText } from './read';

/** After this many tries every cell is sealed, which keeps the cost linear. */
const MAX_TRIES = 12;

interface Entry {
  readonly cell: Cell;
  readonly old?: Block;
  readonly isEdited: boolean;
  care: Care;
}

/** As `writeScript`, and by the same method: write plainly, read back, and mark what came back changed. */
export function writeDocument(
  drafts: readonly Draft[],
  base: Script,
  settings?: ReadSettings
): string {
  const { text, path } = base;
  checkCellCount(drafts.length, path);
  const lines = linesOf(text);
  const layout = layoutAs(base.dialect as DocumentDialect, lines.text, path, settings);
  const blocks = blocksOf(layout);
  const byLine = new Map(blocks.map(block => [block.start + 1, block]));
  const entries = drafts.map(({ type, source, metadata, origin }): Entry => {
    const old = origin && byLine.get(origin.startLine);
    const plain = {
      type,
      source: trimSource(source),
      metadata: JSON.parse(JSON.stringify(metadata)) as Metadata
    };
    const cell = layout.settle?.(plain, old) ?? plain;
    return { cell, old, isEdited: !old || !sameCell(old, cell), care: Care.plain };
  });
  const isUntouched = entries.every(({ old, isEdited }, at) => !isEdited && old === blocks[at]);
  if (isUntouched && entries.length === blocks.length) return text;

  for (let tries = 1; ; tries++) {
    const { written, starts } = compose(entries, layout, lines);
    const runs = misreadRuns(entries, starts, readText(written, path, settings));
    if (!runs.length) return (text.startsWith('\ufeff') ? '\ufeff' : '') + written;
    if (tries > MAX_TRIES) throw new Error(`A cell of ${path} cannot be written.`);
    if (tries === MAX_TRIES) for (const entry of entries) entry.care = Care.sealed;
    else runs.forEach(takeMoreCare);
  }
}

/** The text of a new document. Its header names the kernel, which also says that it is a notebook. */
export function createDocument(
  cells: readonly Cell[],
  path: string,
  dialect: DocumentDialect,
  language: Language,
  metadata: Metadata = {}
): string {
  const name = { python: 'python3', R: 'ir' }[language.name] ?? language.name;
  const kernelspec = {
    display_name: language.name === 'python' ? 'Python 3' : language.name,
    language: language.name,
    name,
    ...(metadata.kernelspec as object)
  };
  const form = dialect === 'sphinx' ? { text_representation: { format_name: dialect } } : {};
  const jupytext = { ...(metadata.jupytext as object), ...form };
  const header = formatHeader(
    { ...(Object.keys(jupytext).length && { jupytext }), kernelspec },
    ''
  ).map(line => line.slice(1));
  const sign = { sphinx: '# ', spin: "#' " }[dialect as string] ?? '';
  const lines =
    dialect === 'myst' ? header.toSpliced(1, 1).map(line => line.replace(/^ {2}/, '')) : header;
  const drafts = cells.map(({ type, source, metadata }) => ({ type, source, metadata }));
  return writeDocument(drafts, readText(lines.map(line => `${sign}${line}\n`).join(''), path));
}

/** `starts` has the first line of each entry. */
function compose(entries: readonly Entry[], layout: Layout, lines: Lines) {
  const { front } = layout;
  const blocks = blocksOf(layout);
  const out = new TextBuilder(lines);
  const following = new Map(blocks.map((block, at) => [block, blocks[at + 1]]));
  const add = (written: readonly string[], from = 0, to = from) => {
    const pairs = pairLines(lines.text.slice(from, to), written);
    written.forEach((line, at) =>
      out.add(line, pairs[at] === undefined ? undefined : from + pairs[at])
    );
  };

  // A raw cell that was front matter, or is new and looks so, goes there if it is the first.
  const [top] = entries;
  const isKept = top && top.old === front.block && !top.isEdited && !top.care;
  const merged = top && !top.care && (top.isEdited || isKept) ? front.with(top.cell) : undefined;
  const hasFront = isKept || !!merged;
  out.copy(0, front.start);
  const starts = hasFront ? [out.length] : [];
  if (isKept || (!merged && !front.block)) out.copy(front.start, front.end);
  else add(merged ?? front.with(undefined)!, front.start, front.end);
  const first = layout.blocks[0]?.start;
  if (
    first !== undefined &&
    (out.length || !front.block) &&
    (front.block || !hasFront || first > front.end)
  )
    out.copy(front.end, first);
  else if (out.length && entries.length > starts.length) out.add('');

  let previous: (Entry & Written) | undefined;
  for (const entry of entries.slice(starts.length)) {
    const { cell, care, isEdited } = entry;
    const old =
      !care && entry.old !== front.block && entry.old?.type === cell.type ? entry.old : undefined;
    const own = !old
      ? layout.render(cell, care)
      : isEdited
        ? old.rewrite(cell)
        : lines.text.slice(old.start, old.end);
    const written = { ...entry, old, type: cell.type, lines: own };
    if (previous?.old && old && following.get(previous.old) === old)
      out.copy(previous.old.end, old.start);
    else if (previous) add(layout.between(previous, written));
    starts.push(out.length);
    if (old && !isEdited) out.copy(old.start, old.end);
    else add(own, entry.old?.start, entry.old?.end);
    previous = written;
  }
  if (previous?.old && !following.get(previous.old)) out.copy(previous.old.end, lines.text.length);
  return { written: out.toString(), starts };
}

/** The entries that did not come back, in groups of neighbours. */
function misreadRuns(
  entries: readonly Entry[],
  starts: readonly number[],
  { cells }: Script
): Entry[][] {
  const isWhole =
    cells.length === entries.length && entries.every(({ cell }, at) => sameCell(cell, cells[at]));
  if (isWhole || !entries.length) return [];
  const runs: Entry[][] = [];
  let [at, last] = [0, -1];
  entries.forEach((entry, index) => {
    while (at < cells.length && cells[at].endLine <= starts[index]) at++;
    const isRead = at > last && cells[at] && sameCell(cells[at], entry.cell);
    last = at;
    if (isRead) return;
    if (index && runs.at(-1)?.at(-1) === entries[index - 1]) runs.at(-1)!.push(entry);
    else runs.push([entry]);
  });
  return runs.length ? runs : [[...entries]];
}

/** The edited cells of a run are the likely culprits, and after them its first. */
function takeMoreCare(run: readonly Entry[]): void {
  const open = run.filter(({ care }) => care < Care.sealed);
  const edited = open.filter(({ isEdited }) => isEdited);
  for (const entry of edited.length ? edited : open.slice(0, 1)) entry.care++;
}
