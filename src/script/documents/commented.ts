/** What the scripts of Sphinx-gallery and of knitr's spin share: their prose is in comments. */

import type { Cell } from '../cell';
import type { Language } from '../syntax/languages';
import type { Style } from '../syntax/styles';
import { type Syntax, syntaxOf } from '../syntax/syntax';
import { codingOf, skipBlank } from '../text/lines';
import { type Block, Body, type Bounds, type Care, Regions } from './block';
import { type Front, readFront, underJupyter } from './front';

type Kind = 'sphinx' | 'spin';

/** The line that opens a cell which its format has no way to write. It also names the format. */
export const SEAL = /^# <(sphinx|spin) (code|markdown|raw) cell( [^]*)?>$/;

export abstract class CommentedLayout {
  readonly front: Front;
  readonly language: Language;
  readonly blocks: Block[] = [];
  protected readonly syntax: Syntax;
  private readonly regions: Regions;

  /** `sign` starts each line of prose. */
  constructor(
    readonly dialect: Kind,
    protected readonly lines: readonly string[],
    path: string,
    private readonly sign: string
  ) {
    let at = /^#!/.test(lines[0] ?? '') ? 1 : 0;
    if (codingOf(lines[at] ?? '') && !/^#(?:'| <)/.test(lines[at])) at++;
    this.front = readFront(lines, skipBlank(lines, at), underJupyter, sign);
    this.syntax = syntaxOf(path, this.front.metadata);
    this.language = this.syntax.language;
    this.regions = new Regions(lines, type => this.styleOf(type));
  }

  protected sealedAt(start: number): Block | undefined {
    const [, kind, type, options] = SEAL.exec(this.lines[start]) ?? [];
    return kind === this.dialect
      ? this.regions.read(start, this.bounds(type as Cell['type'], options))
      : undefined;
  }

  protected seal(cell: Cell, care: Care): string[] {
    return this.regions.write(cell, care, this.bounds(cell.type));
  }

  protected encode({ type, source }: Cell): string[] {
    return new Body([], ...this.styleOf(type)).with(source);
  }

  /** A cell without metadata, whose source is in the lines from `from`. */
  protected block(type: Cell['type'], start: number, from: number, end: number): Block {
    const body = new Body(this.lines.slice(from, end), ...this.styleOf(type));
    const rewrite = ({ source }: Cell) => [...this.lines.slice(start, from), ...body.with(source)];
    return {
      type,
      source: body.source,
      metadata: {},
      start,
      end,
      first: from + body.from,
      rewrite
    };
  }

  private styleOf(type: Cell['type']): [Style, Syntax] {
    return type === 'code'
      ? ['code', this.syntax]
      : ['comment', { ...this.syntax, sign: this.sign }];
  }

  private bounds(type: Cell['type'], options = ''): Bounds {
    const opener = (text: string) => `# <${this.dialect} ${type} cell${text && ` ${text}`}>`;
    return { type, options, opener, closer: '# <end of cell>' };
  }
}
