import { type Cell, entries, sameJSON } from '../cell';
import type { Dialect } from '../dialects/dialect';
import type { Layout } from '../read/layout';
import { describe, openingOf } from '../read/meaning';
import type { Parsed } from '../read/parse';
import { fence, stringsOf } from '../syntax/strings';
import { encodeLines, magicSign, type Style, usualStyle } from '../syntax/styles';
import type { TextBuilder } from '../text/lines';
import { pairLines, precedentsOf } from './patch';

/** How much of a cell's usual look is given up to make sure that it is read back. */
export const Care = {
  /** As it was, or as its dialect usually has it. */
  none: 0,
  /** With a marker, and with a fence if a string stays open. */
  marked: 1,
  /** In the usual style, under a new marker that leaves nothing to guess. */
  explicit: 2,
  /** With nothing kept, every marker in it escaped and a fence: no neighbour can change it. */
  sealed: 3
} as const;

/** A cell to write; its source is trimmed. */
export interface Entry extends Cell {
  readonly old?: Layout;
  /** Whether it differs from `old`, or has none. */
  readonly edited: boolean;
  /** Whether it follows the cell that it followed before. */
  readonly settled: boolean;
  care: number;
}

/** Write a cell, without the blank lines after it. */
export function renderCell(entry: Entry, first: boolean, base: Parsed, out: TextBuilder): void {
  const old = entry.care < Care.sealed && entry.old !== base.front ? entry.old : undefined;
  const dialect = old?.span.dialect ?? base.dialect;
  if (dialect.separator) {
    const had = old && old.span.start < old.span.own;
    const { databricks, block } = base.header;
    // The line that names Databricks also opens the first cell.
    const opensFile = first && databricks >= 0 && !block && entry.source && !entry.care;
    const wanted = entry.settled && old && !entry.care ? had : !opensFile;
    if (wanted && had) out.copy(old.span.start, old.span.own);
    else if (wanted) out.addAll(dialect.separator(base.syntax));
  }
  const marked = needsMarker(entry, old, dialect, base);
  if (old && !entry.edited && !entry.care && marked === !!old.span.marker) {
    out.copy(old.span.own, old.gap);
  } else {
    new Rewrite(entry, old, dialect, base, out).write(marked);
  }
}

function needsMarker(
  entry: Entry,
  old: Layout | undefined,
  dialect: Dialect,
  base: Parsed
): boolean {
  if (old?.span.marker || entry.care || entries(entry.metadata).length) return true;
  if (old && entry.settled && old.type === entry.type) return false;
  return !dialect.implicit?.(entry) || openingOf(entry, base.syntax) !== '';
}

/** The writing of one new or changed cell. */
class Rewrite {
  /** The old layout, if the body keeps its style. */
  private readonly model: Layout | undefined;

  constructor(
    private readonly entry: Entry,
    private readonly old: Layout | undefined,
    private readonly dialect: Dialect,
    private readonly base: Parsed,
    private readonly out: TextBuilder
  ) {
    const alike =
      old?.type === entry.type &&
      usualStyle(old, dialect, base.syntax) === usualStyle(entry, dialect, base.syntax) &&
      !(old.quotes && entry.source.includes(old.quotes));
    this.model = alike && entry.care < Care.explicit ? old : undefined;
  }

  write(marked: boolean): void {
    const { entry, old, dialect, base, out } = this;
    const style = this.model?.style ?? usualStyle(entry, dialect, base.syntax);
    const said = old?.type === entry.type && sameJSON(old.metadata, entry.metadata);
    const opening = marked ? this.opening(style, said) : '';
    const keepsHead =
      old?.span.marker && said && old.opening === opening && entry.care < Care.explicit;
    if (keepsHead) out.copy(old.span.own, old.span.from);
    else if (marked) this.writeHead(opening);

    if (old && !opening.endsWith('\n')) out.copy(old.span.from, old.textFrom);
    if (marked && !old?.span.marker && entry.source) out.addBlank(dialect.spacing[0]);
    const open = this.writeBody(entry.source.slice(opening.length), style, marked);

    const fenced = entry.care === Care.sealed || (open && (entry.care > 0 || !!old?.fenced));
    if (fenced) out.add(fence(base.syntax.sign));
    const closed = old && old.span.to < old.span.end;
    if (closed && keepsHead) out.copy(fenced || old.fenced ? old.span.to : old.textTo, old.gap);
    else if (marked && dialect.closer && (closed || entry.care || !old?.span.marker)) {
      out.add(dialect.closer(base.syntax));
    }
  }

  /** The start of the source that the marker holds. */
  private opening(style: Style, said: boolean): string {
    const { entry, model } = this;
    if (model && !model.opening) return '';
    if (model && said && `${entry.source}\n`.startsWith(model.opening)) return model.opening;
    return this.dialect.jupytext && style !== 'code' ? openingOf(entry, this.base.syntax) : '';
  }

  private writeHead(opening: string): void {
    const { entry, old, dialect, base } = this;
    const { type, metadata } = describe({ ...entry, opening }, base.syntax);
    // A dialect that guesses at cells between its markers stops when the marker names a type.
    const explicit = entry.care >= Care.explicit && dialect.divide && !dialect.closer;
    const options = { type: explicit ? entry.type : type, metadata };
    for (const line of dialect.head(options, base.syntax, old?.span.marker)) {
      this.out.add(line, old?.span.own);
    }
  }

  /** Returns whether the body leaves a string open. */
  private writeBody(text: string, style: Style, marked: boolean): boolean {
    const { entry, model, base, out } = this;
    const { syntax } = base;
    const sources = text ? text.split('\n') : [];
    if (model?.quotes) return this.writeString(sources, model);

    const quotes =
      marked && !model && !entry.care && entry.type === 'markdown' && syntax.proseQuotes;
    if (quotes && !text.includes(quotes)) {
      out.add(text.includes('\\') ? `r${quotes}` : quotes);
      this.writeLines(sources, 'verbatim');
      out.add(quotes);
      return false;
    }
    if (model) out.copy(model.textFrom, model.sourceFrom);
    else if (style === 'magic' && entry.type === 'markdown') out.add(`${magicSign(syntax)} %md`);
    const open = this.writeLines(sources, style);
    if (model) out.copy(model.sourceTo, model.textTo);
    return open;
  }

  private writeString(sources: readonly string[], model: Layout): boolean {
    const { out } = this;
    // Python rejects `\underline` in a string that is not raw.
    const gainsBackslash = this.entry.source.includes('\\') && !model.source.includes('\\');
    const raw = (start: string) => (gainsBackslash && /^["']/.test(start) ? `r${start}` : start);
    if (model.textFrom < model.sourceFrom) {
      out.add(raw(this.base.lines.text[model.textFrom]), model.textFrom);
      out.copy(model.textFrom + 1, model.sourceFrom);
    }
    this.writeLines(sources, 'verbatim', raw(model.prefix));
    out.copy(model.sourceTo, model.textTo);
    return false;
  }

  private writeLines(
    sources: readonly string[],
    style: Style,
    prefix = this.model?.prefix
  ): boolean {
    const { entry, model, base, out } = this;
    const { syntax } = base;
    const escaper = base.escaper(this.dialect);
    const old = this.old?.style === style ? this.old : undefined;
    const kept = old ? base.lines.text.slice(old.sourceFrom, old.sourceTo) : [];
    const before = old && kept.length ? old.source.slice(old.opening.length).split('\n') : [];
    const written = kept.map(line => escaper.unescape(line));
    const pairs = pairLines(before, sources);
    const precedents = precedentsOf(pairs, before, written, sources, syntax.language);

    const lines = encodeLines(sources, precedents, style, syntax);
    if (lines.length && prefix) lines[0] = prefix + sources[0];
    if (lines.length && model) lines[lines.length - 1] += model.suffix;
    const inString = style === 'verbatim' && entry.type !== 'code';
    const { quoted, open } = stringsOf(lines, syntax.language);
    lines.forEach((line, i) => {
      const at = pairs[i];
      if (at !== undefined && written[at] === line && !entry.care) {
        line = kept[at];
      } else if (style !== 'magic') {
        const safe = inString || (quoted[i] && entry.care < Care.sealed);
        line = escaper.escape(line, safe, entry.care >= Care.explicit);
      }
      // A changed line ends like the line that it replaces.
      const like = at ?? (sources.length === before.length ? i : undefined);
      out.add(line, old && like !== undefined ? old.sourceFrom + like : undefined);
    });
    return open;
  }
}
