/** Sphinx-gallery: a docstring, and then code with prose in the comments under each ruler. */

import { type Cell, isBare, trimSource } from '../cell';
import { Lexer } from '../syntax/lexer';
import { quotedLines } from '../syntax/strings';
import { dropBlank, isBlank, skipBlank } from '../text/lines';
import { type Block, Care, type Layout, type Written } from './block';
import { CommentedLayout, SEAL } from './commented';

export const RULER = /^# ?#{19,}[ \t]*$/;
const PERCENT = /^# ?%%/;
const DOCSTRING = /^[rRuU]?("""|''')/;

export class GalleryLayout extends CommentedLayout implements Layout {
  readonly marked: boolean;
  readonly hasDocstring: boolean;
  /** The lines outside strings that start a cell. */
  readonly rulers: Set<number>;

  /** With `takesPercent`, `# %%` is a ruler too, as it is for Sphinx-gallery itself. */
  constructor(lines: readonly string[], path: string, takesPercent: boolean) {
    super('sphinx', lines, path, '#');
    const isRuler = (line: string) =>
      RULER.test(line) || SEAL.test(line) || (takesPercent && PERCENT.test(line));
    const candidates = lines.flatMap((line, at) =>
      isRuler(line) || line === '# <end of cell>' ? at : []
    );
    const quoted = quotedLines(lines, 0, candidates, this.language);
    this.rulers = new Set(candidates.filter(at => isRuler(lines[at]) && !quoted.has(at)));

    // Comments above the docstring, such as a licence, belong to no cell.
    let top = this.front.end;
    while (top < lines.length && !SEAL.test(lines[top]) && /^(?:#|\s*$)/.test(lines[top])) top++;
    const first = top < lines.length ? (this.sealedAt(top) ?? this.docstringAt(top)) : undefined;
    this.hasDocstring = !!first;
    for (let at = first ? top : this.front.end; (at = skipBlank(lines, at)) < lines.length;) {
      const block =
        this.sealedAt(at) ?? this.docstringAt(at) ?? this.proseAt(at) ?? this.codeAt(at);
      this.blocks.push(block);
      at = block.end;
    }
    // Many a module has a docstring and banners. An example's docstring has a title.
    this.marked =
      takesPercent || this.front.isDeclared || /^([=\-#*~^])\1{2,}\s*$/m.test(first?.source ?? '');
  }

  render(cell: Cell, care: Care): string[] {
    if (care === Care.sealed || cell.type === 'raw' || !isBare(cell.metadata))
      return this.seal(cell, care);
    if (cell.type === 'code')
      return [...(care || !cell.source ? ['""'] : []), ...(cell.source ? this.encode(cell) : [])];
    if (care) return ['"""', ...cell.source.split('\n'), '"""'];
    const like = [...this.rulers].map(at => this.lines[at]).find(line => !SEAL.test(line));
    return [PERCENT.test(like ?? '') ? '# %%' : (like ?? '#'.repeat(79)), ...this.encode(cell)];
  }

  between(before: Written, after: Written): string[] {
    const isOpen = before.type === 'code' && after.type === 'code' && !SEAL.test(before.lines[0]);
    const [first] = after.lines;
    return isOpen && first !== '""' && ![RULER, PERCENT, SEAL].some(head => head.test(first))
      ? ['', '""']
      : [''];
  }

  private docstringAt(start: number): Block | undefined {
    const { lines } = this;
    const [prefix, quotes] = DOCSTRING.exec(lines[start]) ?? [];
    if (!prefix) return undefined;
    const lexer = new Lexer(this.language);
    let end = start;
    do lexer.feed(lines[end++]);
    while (!lexer.strings && end < lines.length);
    const text = lines.slice(start, end).join('\n');
    const close = text.lastIndexOf(quotes);
    if (lexer.strings !== 1 || lexer.quote || !isBlank(text.slice(close + 3))) return undefined;
    const inner = text.slice(prefix.length, close);
    const source = trimSource(inner);
    const at = prefix.length + (source ? inner.indexOf(source) : 0);
    const rewrite = (cell: Cell) =>
      (text.slice(0, at) + cell.source + text.slice(at + source.length)).split('\n');
    const first = start + text.slice(0, at).split('\n').length - 1;
    return { type: 'markdown', source, metadata: {}, start, end, first, rewrite };
  }

  private proseAt(start: number): Block | undefined {
    const { lines } = this;
    let end = start + 1;
    while (lines[end]?.startsWith('#') && !SEAL.test(lines[end])) end++;
    return this.rulers.has(start) && end > start + 1
      ? this.block('markdown', start, start + 1, end)
      : undefined;
  }

  /** It may start with a ruler that has no prose, or with Jupytext's `""`. */
  private codeAt(start: number): Block {
    const { lines, rulers } = this;
    const from = rulers.has(start) || lines[start] === '""' ? start + 1 : start;
    const lexer = new Lexer(this.language);
    let end = from;
    for (; end < lines.length && !rulers.has(end); lexer.feed(lines[end++])) {
      if (end === start || !lexer.atStatement) continue;
      if (lines[end] === '""' || (isBlank(lines[end - 1]) && this.docstringAt(end))) break;
    }
    return this.block('code', start, from, dropBlank(lines, from, end));
  }
}
