/**
 * A document is a notebook whose prose comes first: Markdown with fenced code, or a script for
 * Sphinx-gallery or knitr. Each kind reads its text into blocks, which know how they are spelled.
 */

import { type Cell, entries, isRecord, type Metadata, sameJSON, without } from '../cell';
import type { DocumentDialect } from '../script';
import type { Language } from '../syntax/languages';
import { formatOptions, parseOptions } from '../syntax/options';
import { decodeLines, encodeLines, type Style } from '../syntax/styles';
import type { Syntax } from '../syntax/syntax';
import { dropBlank, skipBlank } from '../text/lines';
import { pairLines, precedentsOf } from '../write/patch';
import type { Front } from './front';

/** A cell and its lines, as half-open indexes. The blank lines after it are not among them. */
export interface Block extends Cell {
  readonly start: number;
  readonly end: number;
  /** The line that stands for the first of `source`. */
  readonly first: number;
  /** Its lines once it is this cell of the same type, with all else as it is. */
  rewrite(cell: Cell): string[];
}

/**
 * How much markup a cell gets. A `marked` one has explicit ends. A `sealed` one also has all its
 * metadata as one JSON value, and is read back whatever it holds.
 */
export enum Care {
  plain,
  marked,
  sealed
}

export interface Written extends Pick<Cell, 'type'> {
  readonly lines: readonly string[];
}

export interface Layout {
  readonly dialect: DocumentDialect;
  readonly language: Language;
  readonly front: Front;
  /** Whether it says that it is a notebook. A README does not. */
  readonly marked: boolean;
  /** The cells after the front matter. */
  readonly blocks: readonly Block[];
  render(cell: Cell, care: Care): string[];
  /** The lines that keep two cells apart. */
  between(before: Written, after: Written): string[];
  /** The cell as it will be read, where its source repeats some of its metadata. */
  settle?(cell: Cell, old: Cell | undefined): Cell;
}

/** The lines of a cell that hold its source, with any blank ones at their edges. */
export class Body {
  readonly source: string;
  readonly from: number;
  private readonly to: number;

  constructor(
    private readonly lines: string[],
    private readonly style: Style,
    private readonly syntax: Syntax
  ) {
    const sources = decodeLines(lines, style, syntax);
    this.to = dropBlank(sources, 0, sources.length);
    this.from = skipBlank(sources, 0, this.to);
    this.source = sources.slice(this.from, this.to).join('\n');
  }

  /** The lines with another source. Those that it shares with this one keep their spelling. */
  with(source: string): string[] {
    const { lines, from, to, style, syntax } = this;
    if (source === this.source && lines.length) return lines;
    const [before, after] = [to ? this.source.split('\n') : [], source.split('\n')];
    const written = lines.slice(from, to);
    const precedents = precedentsOf(
      pairLines(before, after),
      before,
      written,
      after,
      syntax.language
    );
    return [
      ...lines.slice(0, from),
      ...encodeLines(after, precedents, style, syntax),
      ...lines.slice(to || 1)
    ];
  }
}

/** An option as it is written. One with no key is a comment or the like. */
export interface Spelled<Text> {
  readonly key?: string;
  readonly value?: unknown;
  readonly text: Text;
}

/** The options that say `wanted`. Those that did not change keep their place and their spelling. */
export function respell<Text>(
  old: readonly Spelled<Text>[],
  wanted: Metadata,
  write: (key: string, value: unknown) => Text
): Text[] {
  const values = new Map(entries(wanted));
  const kept = old.flatMap(({ key, value, text }) => {
    if (key === undefined) return [text];
    if (!values.has(key)) return [];
    return [sameJSON(value, values.get(key)) ? text : write(key, values.get(key))];
  });
  const added = [...values].filter(([key]) => !old.some(option => option.key === key));
  return [...kept, ...added.map(([key, value]) => write(key, value))];
}

export function valuesOf(options: readonly Spelled<unknown>[]): Metadata {
  return Object.fromEntries(
    options.flatMap(({ key, value }) => (key === undefined ? [] : [[key, value]]))
  );
}

/** The option that holds metadata which could not be written as options of its own. */
export const LITERAL = 'cell_metadata';

export function asOptions(metadata: Metadata, care: Care): Metadata {
  return care === Care.sealed && entries(metadata).length
    ? { [LITERAL]: safeJSON(metadata) }
    : metadata;
}

export function fromOptions(options: Metadata): Metadata {
  try {
    const literal: unknown = typeof options[LITERAL] === 'string' && JSON.parse(options[LITERAL]);
    return isRecord(literal) ? { ...without(options, LITERAL), ...literal } : options;
  } catch {
    return options;
  }
}

/** JSON that is YAML too, and that ends no line, fence or comment. */
export function safeJSON(value: unknown): string {
  const escape = (char: string) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return JSON.stringify(value).replace(/[`>\x7f-\x9f\u2028\u2029\ufeff\ufffe\uffff]/g, escape);
}

/** Two comment lines that make one cell of whatever is between them. */
export interface Bounds {
  readonly type: Cell['type'];
  readonly options: string;
  readonly closer: string;
  opener(options: string): string;
}

/** In such a cell, a line that would end it gets a backslash, as does one that already looks so. */
export class Regions {
  private readonly unclosed = new Set<string>();

  constructor(
    private readonly lines: readonly string[],
    private readonly styleOf: (type: Cell['type']) => [Style, Syntax]
  ) {}

  /** Undefined if nothing closes it. */
  read(start: number, bounds: Bounds): Block | undefined {
    const { lines, unclosed } = this;
    const { type, closer } = bounds;
    let close = unclosed.has(closer) ? lines.length : start + 1;
    while (close < lines.length && !isSame(lines[close], closer)) close++;
    if (close === lines.length) return void unclosed.add(closer);
    const inner = lines
      .slice(start + 1, close)
      .map(line => (endsAs(line, closer) ? line.slice(1) : line));
    const body = new Body(inner, ...this.styleOf(type));
    const metadata = fromOptions(parseOptions(bounds.options).metadata);
    const rewrite = (cell: Cell) => [
      sameJSON(cell.metadata, metadata)
        ? lines[start]
        : bounds.opener(formatOptions({ metadata: cell.metadata })),
      ...escaped(body.with(cell.source), closer),
      lines[close]
    ];
    return {
      type,
      source: body.source,
      metadata,
      start,
      end: close + 1,
      first: start + 1 + body.from,
      rewrite
    };
  }

  write(
    { type, source, metadata }: Cell,
    care: Care,
    bounds: Pick<Bounds, 'opener' | 'closer'>
  ): string[] {
    const inner = new Body([], ...this.styleOf(type)).with(source);
    const options = formatOptions({ metadata: asOptions(metadata, care) });
    return [bounds.opener(options), ...escaped(inner, bounds.closer), bounds.closer];
  }
}

function isSame(line: string, closer: string): boolean {
  return line[0] === closer[0] && line.replace(/\s/g, '') === closer.replace(/\s/g, '');
}

function endsAs(line: string, closer: string): boolean {
  return isSame(line.replace(/^\\+/, ''), closer);
}

function escaped(lines: string[], closer: string): string[] {
  return lines.map(line => (endsAs(line, closer) ? `\\${line}` : line));
}
