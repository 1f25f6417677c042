/** Markdown with fenced cells. What differs between its four kinds is a `Variant`. */

import { type Cell, isBare, isRecord, sameJSON } from '../cell';
import type { DocumentDialect } from '../script';
import { type Language, languageNamed, python } from '../syntax/languages';
import { parseOptions } from '../syntax/options';
import { type Syntax, syntaxOf } from '../syntax/syntax';
import { dropBlank, isBlank, skipBlank } from '../text/lines';
import { pairLines } from '../write/patch';
import {
  type Block,
  Body,
  type Bounds,
  Care,
  fromOptions,
  type Layout,
  Regions,
  safeJSON,
  type Written
} from './block';
import { type Fence, FenceFinder, marksAround, withoutPrefix } from './fences';
import { type Claim, readFront } from './front';

/** What a fence says and holds. */
export interface Chunk {
  readonly info: string;
  readonly lines: string[];
}

export interface Reading extends Cell {
  /** Which of the chunk's lines stands for the first of `source`; -1 is the fence. */
  readonly first: number;
  /** Undefined if this cell takes another kind of fence. */
  rewrite(cell: Cell): Chunk | undefined;
}

export interface Variant {
  readonly name: DocumentDialect;
  readonly claim: Claim;
  /** The names of the comments, such as `<!-- #raw -->`, that enclose a cell. The first is for prose. */
  readonly regions: readonly string[];
  /** The line that parts two prose cells. Without one, two blank lines do. */
  readonly separator?: string;
  /** Whether its chunks are knitr's, which may be indented. */
  readonly isLenient?: boolean;
  /** The language of a fence that may be a cell, or the empty string for the kernel's. */
  languageOf(fence: Fence, header: Syntax): string | undefined;
  /** The kernel's language, of those that its fences have. */
  main(languages: Language[]): Language | undefined;
  /** Undefined if it is prose after all. */
  read(chunk: Chunk, language: string, syntax: Syntax): Reading | undefined;
  /** Undefined if the cell is to go between comments. `like` is the document's first code chunk. */
  write(cell: Cell, care: Care, syntax: Syntax, like?: Chunk): Chunk | undefined;
  settle?: Layout['settle'];
}

const REGION = /^<!--\s*#(region|markdown|md|raw)(?=\s|-->)([^]*)-->\s*$/;

/** A part of the text that prose does not divide: a cell, a fence or a comment. */
interface Piece {
  readonly start: number;
  readonly end: number;
  readonly block?: Block;
  readonly fence?: Fence;
  readonly language?: string;
}

export class FencedLayout implements Layout {
  readonly dialect: DocumentDialect;
  readonly front: Layout['front'];
  readonly language: Language;
  readonly marked: boolean;
  readonly blocks: Block[] = [];
  readonly settle: Layout['settle'];
  /** The info of each fence at the top level that is not a cell. */
  readonly otherFences: string[] = [];
  private readonly syntax: Syntax;
  private readonly regions: Regions;
  private like?: Chunk;

  constructor(
    private readonly lines: readonly string[],
    path: string,
    private readonly variant: Variant,
    private splitsAtHeading: boolean
  ) {
    ({ name: this.dialect, settle: this.settle } = variant);
    const { metadata, isDeclared } = (this.front = readFront(lines, 0, variant.claim));
    const header = syntaxOf(path, metadata);
    this.regions = new Regions(lines, () => ['verbatim', header]);
    const { jupytext, kernelspec } = metadata;
    const options = isRecord(jupytext) ? jupytext : {};
    if (typeof options.split_at_heading === 'boolean')
      this.splitsAtHeading = options.split_at_heading;

    const pieces = this.scan(header);
    const used = pieces.flatMap(({ language }) => languageNamed(language) ?? []);
    this.language =
      languageNamed(isRecord(kernelspec) ? kernelspec.language : options.main_language) ??
      variant.main(used) ??
      python;
    this.syntax = { ...header, language: this.language, sign: this.language.comment };
    const isInside = new Uint8Array(lines.length);
    let from = this.front.end;
    for (const piece of pieces) {
      const block =
        piece.block ??
        (piece.language === undefined ? undefined : this.chunk(piece.fence!, piece.language));
      if (block) {
        this.addProse(from, block.start, isInside);
        this.blocks.push(block);
        from = block.end;
      } else {
        isInside.fill(1, piece.start + 1, piece.end);
        if (piece.fence && !piece.fence.isNested) this.otherFences.push(piece.fence.info);
      }
    }
    this.addProse(from, lines.length, isInside);
    this.marked =
      isDeclared ||
      (variant.name !== 'markdown' && this.blocks.some(({ type }) => type === 'code'));
  }

  render(cell: Cell, care: Care): string[] {
    const { variant } = this;
    const chunk =
      cell.type === 'markdown' ? undefined : variant.write(cell, care, this.syntax, this.like);
    if (chunk) {
      const marks = marksAround(chunk.lines, care === Care.sealed ? '````' : '```');
      return [marks + chunk.info, ...chunk.lines, marks];
    }
    if (cell.type === 'markdown' && cell.source && !care) {
      if (isBare(cell.metadata)) return cell.source.split('\n');
      if (variant.name === 'myst')
        return [`+++ ${safeJSON(cell.metadata)}`, '', ...cell.source.split('\n')];
    }
    return this.regions.write(cell, care, bounds(cell.type === 'raw' ? 'raw' : variant.regions[0]));
  }

  between(before: Written, after: Written): string[] {
    const { separator } = this.variant;
    const isOpen = ({ type, lines }: Written) => type === 'markdown' && !REGION.test(lines[0]);
    if (!isOpen(before) || !isOpen(after) || this.isSeparator(after.lines[0])) return [''];
    return separator ? ['', separator, ''] : ['', ''];
  }

  private scan(header: Syntax): Piece[] {
    const { lines, variant } = this;
    const finder = new FenceFinder(lines, !!variant.isLenient);
    const pieces: Piece[] = [];
    for (let start = this.front.end; start < lines.length; start++) {
      let fence = finder.at(start);
      const language = fence && variant.languageOf(fence, header);
      if (language) fence = finder.outsideStrings(fence!, language);
      const piece = fence
        ? { start, end: Math.min(fence.close + 1, lines.length), fence, language }
        : this.enclosed(start);
      if (!piece) continue;
      pieces.push(piece);
      start = piece.end - 1;
    }
    return pieces;
  }

  /** A cell between comments, one of Quarto's YAML blocks, or a comment that hides MyST's fences. */
  private enclosed(start: number): Piece | undefined {
    const { lines, variant } = this;
    const line = lines[start];
    const [, name, options] = REGION.exec(line) ?? [];
    let block = variant.regions.includes(name)
      ? this.regions.read(start, bounds(name, options))
      : undefined;
    if (
      variant.name === 'quarto' &&
      line === '---' &&
      isBlank(lines[start - 1] ?? '') &&
      !isBlank(lines[start + 1] ?? '')
    ) {
      const yaml = readFront(lines, start, () => ({ claimed: [], metadata: {} })).block;
      block = yaml && { ...yaml, rewrite: ({ source }) => source.split('\n') };
    }
    if (block || variant.name !== 'myst' || !line.startsWith('<!--'))
      return block && { ...block, block };
    let last = start;
    while (last < lines.length - 1 && !lines[last].includes('-->')) last++;
    return { start, end: last + 1 };
  }

  private chunk(fence: Fence, language: string): Block | undefined {
    const { lines, variant } = this;
    const { start, close, prefix, info } = fence;
    const written = lines.slice(start + 1, close);
    const inner = prefix ? written.map(line => withoutPrefix(line, prefix)) : written;
    const reading = variant.read({ info, lines: inner }, language, this.syntax);
    if (!reading) return undefined;
    if (reading.type === 'code') this.like ??= { info, lines: inner };
    const rewrite = (cell: Cell): string[] => {
      const chunk = reading.rewrite(cell);
      if (!chunk) return this.render(cell, Care.plain);
      const pairs = pairLines(inner, chunk.lines);
      const marks = marksAround(
        chunk.lines.filter((_, at) => pairs[at] === undefined),
        fence.marks
      );
      const isSame = marks === fence.marks;
      return [
        isSame && chunk.info === info ? lines[start] : prefix + marks + chunk.info,
        ...chunk.lines.map(
          (line, at) => written[pairs[at] ?? -1] ?? (line ? prefix + line : prefix.trimEnd())
        ),
        (isSame && lines[close]) || prefix + marks
      ];
    };
    const end = Math.min(close + 1, lines.length);
    return { ...reading, start, end, first: start + 1 + reading.first, rewrite };
  }

  private addProse(from: number, to: number, isInside: Uint8Array): void {
    const { lines, variant } = this;
    let [start, blanks, isIndented] = [skipBlank(lines, from, to), 0, false];
    for (let at = start; at < to; at++) {
      const line = lines[at];
      if (isInside[at]) continue;
      if (isBlank(line)) {
        blanks++;
        continue;
      }
      // Blank lines in and after indented code are part of it.
      const wasIndented: boolean = isIndented;
      isIndented = /^(?: {4}|\t)/.test(line) && (wasIndented || blanks > 0);
      const splits = variant.separator
        ? this.isSeparator(line)
        : (blanks > 1 && !wasIndented && !isIndented) ||
          (this.splitsAtHeading && blanks > 0 && line.startsWith('#'));
      blanks = 0;
      if (!splits) continue;
      this.addParagraphs(start, at);
      start = at;
    }
    this.addParagraphs(start, to);
  }

  private addParagraphs(start: number, to: number): void {
    const { lines } = this;
    const end = dropBlank(lines, start, to);
    const from = end > start && this.isSeparator(lines[start]) ? start + 1 : start;
    const body = new Body(lines.slice(from, end), 'verbatim', this.syntax);
    if (!body.source) return;
    const options =
      from > start && this.dialect === 'myst' ? lines[start].replace(/^[ +]+/, '') : '';
    const metadata = options.startsWith('{') ? fromOptions(parseOptions(options).metadata) : {};
    const rewrite = (cell: Cell): string[] =>
      cell.source && sameJSON(cell.metadata, metadata)
        ? [...lines.slice(start, from), ...body.with(cell.source)]
        : this.render(cell, Care.plain);
    this.blocks.push({
      type: 'markdown',
      source: body.source,
      metadata,
      start,
      end,
      first: from + body.from,
      rewrite
    });
  }

  private isSeparator(line: string): boolean {
    return this.dialect === 'myst'
      ? /^ {0,3}\+ ?\+ ?\+/.test(line)
      : line.trimEnd() === this.variant.separator;
  }
}

function bounds(name: string, options = ''): Bounds {
  return {
    type: name === 'raw' ? 'raw' : 'markdown',
    options,
    opener: text => `<!-- #${name}${text && ` ${text}`} -->`,
    closer: `<!-- #end${name} -->`
  };
}
