/** Finding the fences of a Markdown text, by CommonMark's rules. */

import { languageNamed, python } from '../syntax/languages';
import { Lexer } from '../syntax/lexer';
import { isMagicLanguage } from '../syntax/magics';
import { isBlank, skipSpace } from '../text/lines';

export interface Fence {
  readonly start: number;
  /** The closing line, or the text's length if there is none. */
  readonly close: number;
  /** What comes before it on each line: an indent, or the signs of a quotation. */
  readonly prefix: string;
  /** Its backticks or tildes. */
  readonly marks: string;
  readonly info: string;
  /** Whether it is part of a list item or a quotation. */
  readonly isNested: boolean;
}

const OPENER = /^([ \t>]*)(`{3,}|~{3,})([^]*)$/;
const ITEM = /^ *(?:[-+*]|\d{1,9}[.)])(?:[ \t]|$)/;
/** How far a string may reach past what looks like the end of its cell. */
const STRING_LINES = 2000;

export class FenceFinder {
  /** The indent of the list item that the text is in, or -1. */
  private item = -1;

  /** With `isLenient`, a fence may have any indent, and backticks between braces, as for knitr. */
  constructor(
    private readonly lines: readonly string[],
    private readonly isLenient: boolean
  ) {}

  /** Call for each line that is outside any fence, in order. */
  at(start: number): Fence | undefined {
    const { lines, isLenient } = this;
    const line = lines[start];
    const indent = skipSpace(line);
    if (indent < line.length && indent <= this.item) this.item = -1;
    const [, prefix, marks, rest] = OPENER.exec(line) ?? [];
    if (this.item < 0 && ITEM.test(line)) this.item = indent;
    if (!marks) return undefined;
    const [info, isNested] = [rest.trim(), this.item >= 0 || prefix.includes('>')];
    const isChunk = isLenient && info.startsWith('{') && info.endsWith('}');
    const isIndented = !isNested && (prefix.length > 3 || prefix.includes('\t'));
    if (!isChunk && (isIndented || (marks[0] === '`' && info.includes('`')))) return undefined;
    const fence = { start, prefix, marks, info, isNested };
    let close = start + 1;
    for (; close < lines.length && !closes(lines[close], fence); close++) {
      // A quotation or a list item takes its fence with it when it ends.
      const isOut = prefix.includes('>')
        ? !lines[close].includes('>')
        : !isBlank(lines[close]) && !skipSpace(lines[close]);
      if (isNested && isOut && !isChunk) return { ...fence, close: close - 1 };
    }
    return { ...fence, close };
  }

  /** Jupytext once wrote three backticks around any code, so a line in a string closes nothing. */
  outsideStrings(fence: Fence, name: string): Fence {
    const { lines } = this;
    const language = languageNamed(name);
    const has = (quote: string) =>
      lines.slice(fence.start, fence.close).some(line => line.includes(quote));
    if (fence.marks.length > 3 || !language?.pythonic || !language.longQuotes.some(has))
      return fence;
    const lexer = new Lexer(language);
    const limit = Math.min(lines.length, fence.close + STRING_LINES);
    for (let at = fence.start + 1, strings = 0; at < limit; at++) {
      if (at === fence.close) ({ strings } = lexer);
      if (!lexer.quote && closes(lines[at], fence)) return { ...fence, close: at };
      // While one is being typed, it pairs with the start of a docstring in a later cell.
      if (
        at > fence.close &&
        lexer.strings === strings &&
        /^\s*(?:def|class) .*:\s*$/.test(lines[at - 1]) &&
        /^\s*["']{3}/.test(lines[at])
      )
        break;
      lexer.feed(lines[at]);
    }
    return fence;
  }
}

function closes(line: string, { prefix, marks, isNested }: Omit<Fence, 'close'>): boolean {
  const isDeep = isNested || prefix.length > 3;
  const rest = isDeep ? withoutPrefix(line, prefix) : line;
  const text = rest.slice(Math.min(3, rest.search(/[^ ]|$/)));
  return text.startsWith(marks) && isBlank(text.replace(marks[0] === '`' ? /^`+/ : /^~+/, ''));
}

/** A line may have less of the prefix than the fence has. */
export function withoutPrefix(line: string, prefix: string): string {
  let at = 0;
  while (at < prefix.length && line[at] === prefix[at]) at++;
  return line.slice(at);
}

/** The shortest fence of at least `least` that none of these lines could close. */
export function marksAround(lines: readonly string[], least: string): string {
  const run = least[0] === '`' ? /^[ \t]*(`*)/ : /^[ \t]*(~*)/;
  const longest = lines.reduce((most, line) => Math.max(most, run.exec(line)![1].length), 0);
  return least[0].repeat(Math.max(least.length, longest + 1));
}

/** The language that a fence names: a script's or a magic's, as that is spelled or in capitals. */
export function knownLanguage(word: string): string | undefined {
  if (word === 'python3') return python.name;
  const isKnown = (name: string) =>
    languageNamed(name)?.name === name || isMagicLanguage(name, python);
  return [word, word === word.toUpperCase() ? word.toLowerCase() : ''].find(isKnown);
}
