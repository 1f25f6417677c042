/** knitr's spin: an R script with prose in `#'` lines, and chunk options after `#+`. */

import { type Cell, isBare, sameJSON } from '../cell';
import { Lexer } from '../syntax/lexer';
import { dropBlank, isBlank, skipBlank } from '../text/lines';
import { type Block, Care, type Layout, type Written } from './block';
import { CommentedLayout, SEAL } from './commented';
import { formatChunkOptions, parseChunkOptions } from './knitr';

const PROSE = "#'";
const HEAD = /^#(?:\+|- | -{4,}| @knitr\b)/;

export class SpinLayout extends CommentedLayout implements Layout {
  readonly marked: boolean;

  constructor(lines: readonly string[], path: string) {
    super('spin', lines, path, PROSE);
    for (let at = this.front.end; (at = skipBlank(lines, at)) < lines.length;) {
      const block = this.sealedAt(at) ?? this.proseAt(at) ?? this.codeAt(at);
      this.blocks.push(block);
      at = block.end;
    }
    // Jupytext writes a last cell that is empty as blank lines.
    const last = dropBlank(lines, 0, lines.length) + 1;
    if (this.front.isDeclared && lines.length > last)
      this.blocks.push(this.block('code', last, last, lines.length));
    // Roxygen's comments start in the same way, but document a package.
    this.marked = this.front.isDeclared || !lines.some(line => /^#'\s*@\w/.test(line));
  }

  render(cell: Cell, care: Care): string[] {
    const isPlain = cell.type === 'code' || (cell.type === 'markdown' && isBare(cell.metadata));
    if (care === Care.sealed || !isPlain) return this.seal(cell, care);
    const hasHead = cell.type === 'code' && (care || !cell.source || !isBare(cell.metadata));
    const head = hasHead ? [`#+ ${formatChunkOptions(cell.metadata)}`.trim()] : [];
    return hasHead && !cell.source ? head : [...head, ...this.encode(cell)];
  }

  between(before: Written, after: Written): string[] {
    const [first] = after.lines;
    const joins =
      HEAD.test(before.lines[0]) && after.type === 'code' && !HEAD.test(first) && !SEAL.test(first);
    return joins ? ['', '#+'] : [''];
  }

  private proseAt(start: number): Block | undefined {
    let end = start;
    while (this.lines[end]?.startsWith(PROSE)) end++;
    return end > start ? this.block('markdown', start, start, end) : undefined;
  }

  /** A chunk's options hold for all of it, so only code without them is parted at blank lines. */
  private codeAt(start: number): Block {
    const { lines } = this;
    const stem = HEAD.exec(lines[start])?.[0];
    const from = stem ? start + 1 : start;
    const lexer = new Lexer(this.language);
    let end = from;
    for (; end < lines.length; lexer.feed(lines[end++])) {
      const line = lines[end];
      if (end === start) continue;
      if (line.startsWith(PROSE) || HEAD.test(line) || SEAL.test(line)) break;
      if (!stem && lexer.atStatement && isBlank(lines[end - 1]) && /^[^\s)\]}]/.test(line)) break;
    }
    const block = this.block('code', start, from, dropBlank(lines, from, end));
    const written = stem ? lines[start].slice(stem.length) : '';
    const options = written.slice(0, written.search(/(?<![\s-])[\s-]*$/));
    const metadata = parseChunkOptions(options);
    const rewrite = (cell: Cell): string[] => {
      const own = block.rewrite(cell);
      if (sameJSON(cell.metadata, metadata)) return own;
      return [
        `#+ ${formatChunkOptions(cell.metadata, options)}`.trim(),
        ...own.slice(from - start)
      ];
    };
    return { ...block, metadata, rewrite };
  }
}
