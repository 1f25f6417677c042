import { Lexer } from '../syntax/lexer';
import { formatOptions, parseOptions } from '../syntax/options';
import type { Syntax } from '../syntax/syntax';
import { dropBlank, skipBlank } from '../text/lines';
import { type Dialect, markerLine, type Span, stemOf, unmarked } from './dialect';

/**
 * `# In[3]:`, as nbconvert and labmode write it. Only code has a marker: nbconvert writes markdown
 * as comments set off by blank lines, and labmode as a string tagged `#:md:`.
 */
export const prompt: Dialect = {
  name: 'prompt',
  spacing: [2, 2],

  marker(line, text, { sign }) {
    const match = line.startsWith(sign) && /^In( ?)\[[\d *]*\](:?)/.exec(text);
    if (!match) return undefined;
    const [{ length }, spaced, colon] = match;
    const rest = text.slice(length);
    // `# In [1]: x = 3` is a pasted session, and `# In[0] we keep` a sentence.
    if (rest.trim() && (spaced || !colon)) return undefined;
    return { stem: stemOf(line, text, length), options: parseOptions(rest) };
  },

  head(options, { sign }, old) {
    const text = formatOptions(options);
    const stem = old?.stem ?? `${sign} In[ ]:`;
    return [markerLine(text ? stem.replace('In [', 'In[').replace(/\]$/, ']:') : stem, text)];
  },

  divide(span, lines, syntax) {
    if (span.marker?.options.type) return [span];
    return splitAtStrings(span, lines, syntax).flatMap(part =>
      part.implied ? part : splitOffProse(part, lines, syntax)
    );
  },

  implicit: cell => cell.type === 'markdown' && cell.source !== ''
};

/** The span up to `end`, unless nothing of it is left. */
function upTo(span: Span, end: number): Span[] {
  return end > span.start ? [{ ...span, to: end, end }] : [];
}

function splitAtStrings(span: Span, lines: readonly string[], { language }: Syntax): Span[] {
  if (!language.pythonic) return [span];
  const parts: Span[] = [];
  const lexer = new Lexer(language);
  let rest = span;
  let opened = -1;
  for (let i = span.from; i < span.end; i++) {
    if (!lexer.quote) opened = /^[rR]?(?:"""|''')/.test(lines[i]) ? i : -1;
    lexer.feed(lines[i]);
    if (opened < 0 || lexer.quote || !/(?:"""|''') {0,2}#:md: *$/.test(lines[i].slice(-40)))
      continue;
    const end = skipBlank(lines, i + 1, span.end);
    parts.push(...upTo(rest, opened), unmarked(prompt, opened, end, 'markdown'));
    rest = unmarked(prompt, end, span.end);
  }
  return [...parts, ...upTo(rest, span.end)];
}

/**
 * nbconvert leaves two blank lines after code and one after markdown. So the markdown is the
 * comment paragraphs at the end that are each followed by one, if two stand before the first.
 */
function splitOffProse(span: Span, lines: readonly string[], { sign }: Syntax): Span[] {
  const isProse = (line: string) =>
    (line === sign || line.startsWith(`${sign} `)) && line !== `${sign} /// script`;
  const prose: Span[] = [];
  let end = span.end;
  for (;;) {
    const last = dropBlank(lines, span.from, end);
    if (end - last > 1 && end < lines.length) break;
    let first = last;
    while (first > span.from && isProse(lines[first - 1])) first--;
    const above = dropBlank(lines, span.from, first);
    const leads = above === span.from;
    // Two blank lines also follow the marker, so a cell's first paragraph is its code.
    if (first === last || (leads ? span.marker && first - above <= 2 : first === above)) break;
    prose.push(unmarked(prompt, first, end, 'markdown'));
    end = first;
    if (leads || first - above > 1) return [...upTo(span, end), ...prose.reverse()];
  }
  return [span];
}
