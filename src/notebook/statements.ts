/**
 * Python statements that cell markers split, as a marker inside a loop does. Cells that run one
 * after another are joined again: the first runs the whole statement, and the others nothing.
 */

import { type Cell, isSkipped, Lexer, python, trimSource } from '../script';
import { firstCodeLine } from './run-cells';

export interface PlacedCell extends Cell {
  /** The script line of its first line that is not blank. */
  readonly line?: number;
}

/** `content`, with the place that its cell has in a script's text. */
export function placed(content: Cell, inText?: Cell & { sourceLine?: number }): PlacedCell {
  const line = inText?.sourceLine && firstCodeLine(inText.source, inText.sourceLine);
  return { ...content, line };
}

const CLAUSE = /^(?:else|elif|except|finally)\b/;
const COMPOUND = /^(?:if|elif|else|for|while|try|except|finally|with|def|class|async|match|case)\b/;
const MAIN_GUARD =
  /^if[ (]+(?:__name__ *== *["']__main__["']|["']__main__["'] *== *__name__)[ )]*:\s*(?:#.*)?$/;
const MAGIC = /^(?:[\w., ]+= *)?[%!]/;
/** A cell magic whose body is not known to be Python. */
const FOREIGN = /^\s*%%(?!(?:time|timeit|capture|prun)\b)/;

/** The first line of a statement or a clause. */
interface Start {
  readonly indent: number;
  /** The spaces or tabs of its indent. */
  readonly space: string;
  readonly text: string;
}

/** Code that is read a cell at a time, and moved to the left margin. Strings keep their text. */
class Block {
  readonly lines: string[] = [];
  readonly starts: Start[] = [];
  private readonly lexer = new Lexer(python);
  private margin = Infinity;
  private inMagic = false;
  /** The last line that is not blank or a comment. */
  private lastCode = '';

  add(source: string): this {
    for (const line of trimSource(source).split('\n')) {
      const text = line.replace(/^[ \t]+/, '');
      const indent = line.length - text.length;
      const isCode = !!this.lexer.quote || !/^(?:#|$)/.test(text);
      if (isCode && this.lexer.atStatement && !this.inMagic) {
        this.starts.push({ indent, space: line.slice(0, indent), text });
        this.margin = Math.min(this.margin, indent);
        this.inMagic = MAGIC.test(text);
      }
      this.lines.push(this.lexer.quote ? line : line.slice(Math.min(indent, this.margin)));
      if (isCode) this.lastCode = text;
      if (this.inMagic) this.inMagic = text.endsWith('\\');
      else this.lexer.feed(line);
    }
    return this;
  }

  /** Whether code that starts with `next` belongs to the last statement here. */
  continuesWith(next: Start): boolean {
    const last = this.starts.at(-1);
    if (!last || next.indent < this.margin) return false;
    if (!this.lexer.atStatement) return next.indent > last.indent || /^[)\]}]/.test(next.text);
    if (last.text.startsWith('@') || CLAUSE.test(next.text)) return true;
    return next.indent > this.margin && (next.indent <= last.indent || this.lacksBody);
  }

  /** Make it valid without the cells that continue it. */
  close(): void {
    const last = this.starts.at(-1);
    if (last && this.lacksBody) this.add(`${last.space} pass`);
  }

  /** Whether it ends in a line such as `for x in xs:`. */
  private get lacksBody(): boolean {
    return COMPOUND.test(this.starts.at(-1)?.text ?? '') && /:\s*(?:#.*)?$/.test(this.lastCode);
  }

  /**
   * Whether `next` starts a statement directly under `if __name__ == "__main__":`, and no `else`
   * is among the `later` ones. That test is always true, so such a cell can keep its own outputs.
   */
  isUnderMainGuard(next: Start, later: () => Start[]): boolean {
    const at = this.starts.findLastIndex(({ indent }) => indent === this.margin);
    const body = this.starts[at + 1] ?? next;
    return (
      MAIN_GUARD.test(this.starts[at].text) &&
      this.lexer.atStatement &&
      next.indent === body.indent &&
      !this.starts.at(-1)!.text.startsWith('@') &&
      !CLAUSE.test(next.text) &&
      !CLAUSE.test(later().find(({ indent }) => indent <= this.margin)?.text ?? '')
    );
  }
}

/** The cells after `index` that hold code, each with the starts of its statements. */
function* codeAfter(cells: readonly Cell[], index: number): Generator<[number, Start[]]> {
  for (let at = index + 1; at < cells.length; at++) {
    const runs = cells[at].type === 'code' && !isSkipped(cells[at]);
    const { starts } = new Block().add(runs ? cells[at].source : '');
    if (starts.length) yield [at, starts];
  }
}

/** The cell at `head`, joined with the cells that continue it for as long as `takes` them. */
function joinFrom(cells: readonly PlacedCell[], head: number, takes: (index: number) => boolean) {
  const block = new Block().add(cells[head].source);
  const members = [head];
  if (FOREIGN.test(cells[head].source)) return { members, code: cells[head].source };
  for (const [at, [next]] of codeAfter(cells, head)) {
    if (!block.continuesWith(next)) break;
    const later = () => [...codeAfter(cells, at - 1)].flatMap(([, starts]) => starts);
    if (block.isUnderMainGuard(next, later) || !takes(at)) {
      block.close();
      break;
    }
    // Blank lines stand for the markers, so that each line keeps its distance from the first.
    const distance = (cells[at].line ?? NaN) - (cells[head].line ?? NaN);
    do block.lines.push('');
    while (block.lines.length < distance);
    block.add(cells[at].source);
    members.push(at);
  }
  return { members, code: block.lines.join('\n') };
}

/**
 * For each of the `chosen` cells, which are indexes in the order in which they are to run: what is
 * to run in place of its source, unless that is right as it is.
 */
export function joinStatements(
  cells: readonly PlacedCell[],
  chosen: readonly number[]
): (string | undefined)[] {
  const taken = new Set<number>();
  const positions = new Map(chosen.map((index, position) => [index, position]));
  return chosen.map((head, position) => {
    const { type, source } = cells[head];
    if (type !== 'code') return undefined;
    if (taken.has(head)) return '';
    const takes = (index: number) => (positions.get(index) ?? -1) > position;
    const { members, code } = joinFrom(cells, head, takes);
    members.forEach(index => taken.add(index));
    // IPython takes a cell magic only on the first line, where Quarto has its options.
    const lifted = code.replace(
      /^((?:#\|.*\n)+)(%%.*\n)/,
      (_, options: string, magic: string) => magic + options.replace(/.+/g, '')
    );
    return lifted === source || lifted === trimSource(source) ? undefined : lifted;
  });
}

/** `chosen`, which is in the cells' order, with the rest of each statement that it has a part of. */
export function wholeStatements(cells: readonly Cell[], chosen: readonly number[]): number[] {
  const wanted = new Set(chosen);
  for (let head = 0; head <= (chosen.at(-1) ?? -1); head++) {
    if (cells[head].type !== 'code') continue;
    const { members } = joinFrom(cells, head, () => true);
    if (members.some(index => wanted.has(index))) members.forEach(index => wanted.add(index));
    head = members.at(-1)!;
  }
  return [...wanted].sort((a, b) => a - b);
}
