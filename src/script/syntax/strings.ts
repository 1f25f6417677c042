import { commentText, skipBlank } from '../text/lines';
import type { Language } from './languages';
import { Lexer } from './lexer';
import { isForeignMagic, isKnownCellMagic } from './magics';

/** The line that ends a cell even inside a string. */
export function fence(sign: string): string {
  return `${sign} <end of cell>`;
}

/** One way to read the file up to some line. */
interface Reading {
  readonly cost: number;
  /** The lines that it takes to lie in strings, last first. */
  readonly quoted?: { readonly line: number; readonly earlier: Reading['quoted'] };
}

/** More than any number of swallowed lines. */
const UNCLOSED = 2 ** 30;

/**
 * Of the lines where a cell could start, those that lie inside a closed string.
 *
 * While someone types, one `"""` is missing, and pairing quotes from the top would turn the rest
 * of the file inside out: its code would be strings, and its docstrings code. So at each start we
 * follow both readings of an open string, that it goes on and that it was never closed, and keep
 * the reading with the fewest unclosed strings, then the fewest starts swallowed. Valid code has
 * just one reading with none unclosed. There is a reading per kind of quote, so the cost is linear.
 *
 * `starts` is in order, and includes every fence.
 */
export function quotedLines(
  lines: readonly string[],
  from: number,
  starts: readonly number[],
  language: Language
): Set<number> {
  const barrier = fence(language.comment);
  let readings = new Map<string, Reading>([['', { cost: 0 }]]);
  for (const to of [...starts, lines.length]) {
    if (readings.size > 1 || hasLongQuote(lines, from, to, language)) {
      const next = new Map<string, Reading>();
      const offer = (quote: string, reading: Reading): void => {
        if (reading.cost < (next.get(quote)?.cost ?? Infinity)) next.set(quote, reading);
      };
      for (const [quote, { cost, quoted }] of readings) {
        const lexer = new Lexer(language, quote);
        if (quote || !isForeign(lines, from, to, language)) {
          for (let i = from; i < to; i++) feedCode(lexer, lines[i]);
        }
        if (!lexer.quote) {
          offer('', { cost, quoted });
          continue;
        }
        const fenced = lines[to] === barrier;
        if (!fenced) offer(lexer.quote, { cost: cost + 1, quoted: { line: to, earlier: quoted } });
        // A string that has swallowed a start must close.
        if (!quote || lexer.strings) offer('', { cost: cost + (fenced ? 0 : UNCLOSED), quoted });
      }
      readings = next;
    }
    from = to;
  }
  const result = new Set<number>();
  for (let item = readings.get('')!.quoted; item; item = item.earlier) result.add(item.line);
  return result;
}

/** For one cell's lines: which start inside a string that closes, and whether one stays open. */
export function stringsOf(
  lines: readonly string[],
  language: Language
): { quoted: boolean[]; open: boolean } {
  const quoted = lines.map(() => false);
  if (
    !hasLongQuote(lines, 0, lines.length, language) ||
    isForeign(lines, 0, lines.length, language)
  ) {
    return { quoted, open: false };
  }
  const lexer = new Lexer(language);
  let opened = 0;
  lines.forEach((line, i) => {
    const { quote, strings } = lexer;
    feedCode(lexer, line);
    if (quote && lexer.strings === strings) return;
    if (quote) quoted.fill(true, opened + 1, i + 1);
    opened = i;
  });
  return { quoted, open: lexer.quote !== '' };
}

function hasLongQuote(lines: readonly string[], from: number, to: number, language: Language) {
  for (let i = from; i < to; i++) {
    for (const quote of language.longQuotes) if (lines[i].includes(quote)) return true;
  }
  return false;
}

/** Quotes in a bare magic are the shell's, and open no string. */
function feedCode(lexer: Lexer, line: string): void {
  if (lexer.quote || !/^[ \t]*(?:!(?!=)|%%?[A-Za-z])/.test(line)) lexer.feed(line);
}

/** Whether the lines, after any marker, are under a magic such as `%%bash`. */
function isForeign(lines: readonly string[], from: number, to: number, language: Language) {
  for (let i = skipBlank(lines, from, to), seen = 0; i < to && seen < 2; seen++) {
    const text = commentText(lines[i], language.comment);
    if (text === undefined) return isForeignMagic(lines[i]);
    if (isKnownCellMagic(text)) return isForeignMagic(text);
    i = skipBlank(lines, i + 1, to);
  }
  return false;
}
