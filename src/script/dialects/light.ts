import { MAX_CELLS } from '../../protocol/limits';
import { without } from '../cell';
import { decodeCode } from '../syntax/code';
import { Lexer } from '../syntax/lexer';
import { isMagic } from '../syntax/magics';
import { formatOptions, parseOptions } from '../syntax/options';
import { fence, quotedLines } from '../syntax/strings';
import type { Syntax } from '../syntax/syntax';
import { commentText, dropBlank, isBlank, skipBlank, skipSpace } from '../text/lines';
import { type Dialect, type Marker, markerLine, type Span, stemOf, unmarked } from './dialect';

/**
 * No markers: a paragraph is a cell, and one of comments is markdown. Where that would not do,
 * the cell stands between `# +` and `# -`, as in Jupytext's light format.
 */
export const light: Dialect = {
  name: 'light',
  spacing: [0, 1],
  jupytext: true,

  marker(line, text, { sign, brackets: [open] }) {
    if (!line.startsWith(sign) || !text.startsWith(open)) return undefined;
    const rest = text.slice(open.length);
    if (/^[^ \t{]/.test(rest)) return undefined;
    const options = parseOptions(rest);
    const keys = Object.keys(options.metadata);
    // `# + item` may be a title, a list item or half a sum.
    const doubtful =
      open === '+' &&
      !options.type &&
      keys.length === 1 &&
      !rest.includes('title=') &&
      keys[0] === 'title';
    return { stem: stemOf(line, text, open.length), options, doubtful };
  },

  head(options, { sign, brackets: [open] }, old) {
    const stem = old?.stem ?? `${sign} ${open}`;
    const { title } = options.metadata;
    const text = formatOptions(options);
    return [markerLine(stem, text === title ? `title=${JSON.stringify(title)}` : text)];
  },

  closer: ({ sign, brackets }) => `${sign} ${brackets[1]}`,

  reserves: (text, { brackets }) => text.trimEnd() === brackets[1],

  implicit: cell => cell.type !== 'raw' && cell.source !== '',

  divide: (span, lines, syntax) => new Paragraphs(lines, span.start, syntax).cells()
};

/** Lines that carry on the statement above them. */
const CONTINUATION = /^(?:[ \t)\]}]|(?:else|elif|except|finally)\b)/;
/** Lines that cannot stand inside brackets, and so show that one was left open. */
const DEFINITION = /^(?:def|class|import|from) /;

class Paragraphs {
  private readonly quoted: Set<number>;
  /** For each line, whether the next code from there on carries on a statement. */
  private readonly carriesOn: Uint8Array;

  constructor(
    private readonly lines: readonly string[],
    private readonly from: number,
    private readonly syntax: Syntax
  ) {
    const { sign, language } = syntax;
    const starts: number[] = [];
    this.carriesOn = new Uint8Array(lines.length + 1);
    for (let i = lines.length - 1; i >= from; i--) {
      const line = lines[i];
      const text = commentText(line, sign);
      const marks = text !== undefined && (this.markerAt(i) || light.reserves!(text, syntax));
      if (isBlank(line) || (text !== undefined && !marks))
        this.carriesOn[i] = this.carriesOn[i + 1];
      else this.carriesOn[i] = Number(!marks && CONTINUATION.test(line));
      const leads = i > from && !isBlank(line) && isBlank(lines[i - 1]);
      if (marks || leads || line === fence(sign)) starts.push(i);
    }
    this.quoted = quotedLines(lines, from, starts.reverse(), language);
  }

  cells(): Span[] {
    const { lines } = this;
    const spans: Span[] = [];
    for (let at = this.from; at < lines.length; at = spans.at(-1)!.end) {
      // One cell too many is enough for the caller to refuse the script.
      if (spans.length > MAX_CELLS) break;
      const marker = this.opens(at);
      this.add(marker ? this.explicit(at, marker) : this.implicit(at), spans);
    }
    if (!spans.length) this.addEmpty(dropBlank(lines, 0, lines.length), lines.length, spans);
    return spans;
  }

  private add(span: Span, spans: Span[]): void {
    const at = spans.push(span) - 1;
    if (span.marker && span.to === span.end) return;
    this.addEmpty(dropBlank(this.lines, span.start, span.end), span.end, spans);
    const end = spans[at + 1]?.start;
    if (end !== undefined) spans[at] = { ...span, to: Math.min(span.to, end), end };
  }

  /** Jupytext writes an empty cell as two more blank lines among those of `[from, to)`. */
  private addEmpty(from: number, to: number, spans: Span[]): void {
    const last = to === this.lines.length;
    if (!this.syntax.declared || (last && (to - from) % 2)) return;
    const first = from + (last || (to - from) % 2 ? 1 : 2);
    for (let at = first; at < to && spans.length <= MAX_CELLS; at += 2) {
      spans.push(unmarked(light, at, Math.min(at + 2, to)));
    }
  }

  private markerAt(index: number): Marker | undefined {
    const { lines, syntax } = this;
    const text = commentText(lines[index], syntax.sign);
    const marker = text === undefined ? undefined : light.marker(lines[index], text, syntax);
    if (!marker?.doubtful) return marker;
    const leads = index === this.from || isBlank(lines[index - 1]);
    const next = lines[index + 1] ?? '';
    const overCode = !isBlank(next) && commentText(next, syntax.sign) === undefined;
    return syntax.declared && leads && overCode ? marker : undefined;
  }

  private opens(index: number): Marker | undefined {
    return this.quoted.has(index) ? undefined : this.markerAt(index);
  }

  private explicit(start: number, marker: Marker): Span {
    const { lines, syntax } = this;
    const { metadata, type } = marker.options;
    const { endofcell } = metadata;
    const closer =
      typeof endofcell === 'string' ? `${syntax.sign} ${endofcell}` : light.closer!(syntax);
    const closes = (i: number) => lines[i].trimEnd() === closer && !this.quoted.has(i);
    const from = start + 1;
    let to = from;
    while (to < lines.length && !closes(to) && !this.opens(to)) to++;
    let end = to;
    if (to < lines.length && closes(to)) {
      end = skipBlank(lines, to + 1);
    } else if (type === 'markdown') {
      // Left unclosed, markdown is one paragraph.
      for (let i = from + 1; i < to; i++) if (this.startsParagraph(i)) end = to = i;
    }
    const options = { type, metadata: without(metadata, 'endofcell') };
    return { dialect: light, start, own: start, from, to, end, marker: { ...marker, options } };
  }

  private implicit(start: number): Span {
    const { lines, syntax } = this;
    const lexer = new Lexer(syntax.language);
    let code = false;
    let decorator = false;
    let end = start;
    for (; end < lines.length; end++) {
      const line = lines[end];
      if (end > start && this.startsParagraph(end)) {
        lexer.quote = '';
        if (DEFINITION.test(line)) lexer.depth = 0;
        const indented = skipSpace(line) > 0 || this.carriesOn[end];
        if (this.opens(end) || !(lexer.depth || decorator || (code && indented))) break;
      }
      if (!lexer.quote && (isBlank(line) || commentText(line, syntax.sign) !== undefined)) continue;
      code = true;
      if (lexer.atStatement) decorator = line.startsWith('@');
      if (!lexer.atStatement || !isMagic(line.trimStart(), syntax.language)) lexer.feed(line);
    }
    return unmarked(
      light,
      start,
      end,
      code || this.isCommentedCode(start, end) ? undefined : 'markdown'
    );
  }

  private startsParagraph(index: number): boolean {
    return isBlank(this.lines[index - 1]) && !isBlank(this.lines[index]) && !this.quoted.has(index);
  }

  /** Magics, and the inline metadata of PEP 723, are comments but not prose. */
  private isCommentedCode(start: number, end: number): boolean {
    const lines = this.lines.slice(start, end);
    return lines.includes('# /// script') || decodeCode(lines, this.syntax) !== lines;
  }
}
