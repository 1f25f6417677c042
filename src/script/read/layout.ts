import type { Cell, CellType } from '../cell';
import type { Span } from '../dialects/dialect';
import type { Escaper } from '../syntax/escape';
import type { Options } from '../syntax/options';
import { fence } from '../syntax/strings';
import { commentsItsCell, decodeLines, magicSign, type Style } from '../syntax/styles';
import type { Syntax } from '../syntax/syntax';
import { commentText, dropBlank, isBlank, skipBlank, uncomment } from '../text/lines';
import { interpret, isActive, type Meaning } from './meaning';

/** A cell, and everything about how it is written that an edit should leave as it is. */
export interface Layout extends Cell, Meaning {
  readonly span: Span;
  readonly style: Style;
  /** The lines of the body that are not blank, with what wraps the source, such as quotes. */
  readonly textFrom: number;
  readonly textTo: number;
  /** The lines among those that hold the source, after its `opening`. */
  readonly sourceFrom: number;
  readonly sourceTo: number;
  /** What shares a line with the start and the end of the source. */
  readonly prefix: string;
  readonly suffix: string;
  /** The quotes of a markdown or raw cell that is written as a string. */
  readonly quotes?: string;
  readonly fenced: boolean;
  /** Where the blank lines at the end of the span start. */
  readonly gap: number;
}

/** A body as its style and what wraps it; `lines` are without `prefix` and `suffix`. */
interface Unwrapped extends Pick<Layout, 'style' | 'quotes'> {
  readonly lines: string[];
  readonly prefix?: string;
  readonly suffix?: string;
}

const NO_OPTIONS: Options = { metadata: {} };

export function readLayout(
  span: Span,
  lines: readonly string[],
  escaper: Escaper,
  syntax: Syntax
): Layout {
  const { from, to, end, marker } = span;
  let textTo = dropBlank(lines, from, to);
  const fenced = textTo > from && lines[textTo - 1] === fence(syntax.sign);
  const gap = to < end ? to + 1 : textTo;
  if (fenced) textTo = dropBlank(lines, from, textTo - 1);
  let textFrom = skipBlank(lines, from, textTo);

  const options = marker?.options ?? NO_OPTIONS;
  const magic =
    span.dialect.magicLines && magicBody(lines.slice(textFrom, textTo), options.type, syntax);
  const meaning = interpret(options, magic && magic.prefix ? 'markdown' : span.implied, syntax);
  // Under a cell magic, blank lines are inside the source.
  if (meaning.opening && !magic) textFrom = from;
  const body =
    magic ||
    unwrap(
      lines.slice(textFrom, textTo).map(line => escaper.unescape(line)),
      meaning,
      syntax
    );

  const sources = decodeLines(body.lines, body.style, syntax);
  const last = dropBlank(sources, 0, sources.length);
  // An empty source goes after the line that opens its string, or says `%md`.
  const lead = last ? skipBlank(sources, 0) : Number(!!body.prefix);
  const first = meaning.opening ? 0 : lead;
  const text = sources.slice(first, last).join('\n');
  const opening = meaning.opening || (text && marker?.opening) || '';
  return {
    type: meaning.type,
    source: text ? opening + text : opening.slice(0, -1),
    metadata: meaning.metadata,
    opening,
    span,
    style: body.style,
    textFrom,
    textTo,
    sourceFrom: textFrom + first,
    sourceTo: textFrom + Math.max(first, last),
    prefix: (!first && body.prefix) || '',
    suffix: (last === sources.length && body.suffix) || '',
    quotes: body.quotes,
    fenced,
    gap
  };
}

function unwrap(lines: string[], { type, metadata, opening }: Meaning, syntax: Syntax): Unwrapped {
  const active = isActive(metadata, syntax.extension);
  if (type === 'raw' && active) return { style: 'code', lines };
  if (type !== 'code') return stringBody(lines, syntax) ?? { style: 'comment', lines };
  const { sign } = syntax;
  const foreign = lines[0]?.startsWith(sign) && commentsItsCell(uncomment(lines[0], sign), syntax);
  const commented =
    (opening || active === false || foreign) &&
    lines.every(line => isBlank(line) || commentText(line, sign) !== undefined);
  if (commented) return { style: 'comment', lines };
  return { style: opening ? 'verbatim' : 'code', lines };
}

/** A body that is one triple-quoted string. */
function stringBody(lines: string[], { language }: Syntax): Unwrapped | undefined {
  const start = language.pythonic && /^[rR]?("""|''')/.exec(lines[0] ?? '');
  if (!start) return undefined;
  const [prefix, quotes] = start;
  const inner = [lines[0].slice(prefix.length), ...lines.slice(1)];
  const last = inner.pop()!;
  const at = last.lastIndexOf(quotes);
  const suffix = last.slice(at);
  if (at < 0 || !/^(?:#:md:)?$/.test(suffix.slice(quotes.length).trim())) return undefined;
  inner.push(last.slice(0, at));
  if (inner.some(line => line.includes(quotes))) return undefined;
  return { style: 'verbatim', lines: inner, prefix, suffix, quotes };
}

/** A body of `# MAGIC` lines. It has a prefix, up to the end of `%md`, if it is markdown. */
function magicBody(
  lines: string[],
  type: CellType | undefined,
  syntax: Syntax
): Unwrapped | undefined {
  const sign = magicSign(syntax);
  const isMagicLine = (line: string) =>
    line === sign || line.startsWith(`${sign} `) || isBlank(line);
  if (!lines.length || !lines.every(isMagicLine)) return undefined;
  const at = lines.findIndex(line => !isBlank(uncomment(line, sign)));
  const first = uncomment(lines[at] ?? '', sign);
  const md = (type ?? 'markdown') === 'markdown' && /^ *%md(?:-sandbox)?(?: +|$)/.exec(first);
  if (!md) return { style: 'magic', lines };
  lines[at] = `${sign} ${first.slice(md[0].length)}`;
  return { style: 'magic', lines, prefix: `${sign} ${md[0]}` };
}
