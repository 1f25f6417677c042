import { dialects, findMarker, markedDialects } from '../dialects';
import { type Dialect, type Marker, type Span, unmarked } from '../dialects/dialect';
import type { Script } from '../script';
import { Escaper } from '../syntax/escape';
import { fence, quotedLines } from '../syntax/strings';
import { type Syntax, syntaxOf } from '../syntax/syntax';
import { checkCellCount, checkTextSize } from '../text/limits';
import { dropBlank, Lines, uncomment } from '../text/lines';
import { type Header, readHeader } from './header';
import { type Layout, readLayout } from './layout';

/** A script with all that is needed to write it again. */
export interface Parsed {
  /** Whether the text starts with U+FEFF, which is not in `lines`. */
  readonly bom: boolean;
  readonly lines: Lines;
  readonly header: Header;
  readonly syntax: Syntax;
  /** The dialect of new cells. */
  readonly dialect: Dialect;
  readonly cells: readonly Layout[];
  /** The first of `cells`, if it is the part of the YAML header that is not notebook metadata. */
  readonly front?: Layout;
  escaper(dialect: Dialect): Escaper;
}

export function parse(text: string, path: string): Parsed {
  checkTextSize(text, path);
  const bom = text.startsWith('\ufeff');
  const lines = new Lines(bom ? text.slice(1) : text);
  const header = readHeader(lines.text, path);
  const syntax = syntaxOf(path, header.metadata);

  // A header that names Databricks or the light format rules out the markers of other dialects.
  let markers = markedDialects;
  if (header.databricks >= 0) markers = [dialects.databricks];
  else if (syntax.format === 'light') markers = [];

  const marked = markedSpans(lines.text, header.end, markers, syntax);
  checkCellCount(marked.length, path);
  let dialect = marked[0]?.dialect ?? dialectWithoutMarkers(header, syntax);
  const top = marked[0]?.start ?? lines.text.length;
  const spans = [unmarked(dialect, header.end, top), ...marked]
    .filter(span => span.start < span.end || span.dialect === dialects.light)
    .flatMap(span => span.dialect.divide?.(span, lines.text, syntax) ?? span);
  if (!spans.length && dialect === dialects.light && markers.length) dialect = dialects.percent;

  const escapers = new Map(
    Object.values(dialects).map(own => [own, new Escaper(markers, own, syntax)])
  );
  const escaper = (own: Dialect) => escapers.get(own)!;
  const front = frontMatter(
    lines.text,
    header,
    spans[0]?.start ?? lines.text.length,
    dialect,
    syntax
  );
  checkCellCount(spans.length + (front ? 1 : 0), path);
  const cells = spans.map(span => readLayout(span, lines.text, escaper(span.dialect), syntax));
  if (front) cells.unshift(front);
  return { bom, lines, header, syntax, dialect, cells, front, escaper };
}

function dialectWithoutMarkers(header: Header, { format, declared, language }: Syntax): Dialect {
  if (header.databricks >= 0) return dialects.databricks;
  if (format === 'percent' || format === 'hydrogen') return dialects.percent;
  return declared || language.pythonic ? dialects.light : dialects.percent;
}

/** The lines from each marker to the next. */
function markedSpans(
  lines: readonly string[],
  from: number,
  among: readonly Dialect[],
  syntax: Syntax
): Span[] {
  const barrier = fence(syntax.sign);
  const starts: number[] = [];
  const candidates: { start: number; dialect: Dialect; marker: Marker }[] = [];
  for (let i = from; i < lines.length; i++) {
    if (lines[i] === barrier) starts.push(i);
    const found = findMarker(lines[i], among, syntax);
    if (!found) continue;
    // What may be a cell magic is one where a cell starts.
    if (found.marker.doubtful && dropBlank(lines, from, i) - 1 === candidates.at(-1)?.start)
      continue;
    starts.push(i);
    candidates.push({ start: i, dialect: found.dialect, marker: found.marker });
  }
  const quoted = candidates.length ? quotedLines(lines, from, starts, syntax.language) : undefined;
  const real = candidates.filter(({ start }) => !quoted?.has(start));
  if (real.every(({ marker }) => marker.doubtful)) return [];
  return real.map(({ start, dialect, marker }, k) => {
    const end = real[k + 1]?.start ?? lines.length;
    return { dialect, start, own: start, from: start + 1, to: end, end, marker };
  });
}

function frontMatter(
  lines: readonly string[],
  { block, jupyter }: Header,
  end: number,
  dialect: Dialect,
  { sign }: Syntax
): Layout | undefined {
  if (!block) return undefined;
  const { from, to } = block;
  const own = lines
    .slice(from, to)
    .filter((_, i) => !jupyter || from + i < jupyter.from || from + i >= jupyter.to);
  if (own.length === 2) return undefined;
  return {
    type: 'raw',
    source: own.map(line => uncomment(line, sign)).join('\n'),
    metadata: {},
    opening: '',
    span: unmarked(dialect, from, end),
    style: 'comment',
    textFrom: from,
    textTo: to,
    sourceFrom: from,
    sourceTo: to,
    prefix: '',
    suffix: '',
    fenced: false,
    gap: to
  };
}

/** Read any text as a script. `path` gives the language; nothing is opened. Throws `too_large`. */
export function readScript(text: string, path: string): Script {
  const { cells, dialect, header, syntax } = parse(text, path);
  return {
    text,
    path,
    dialect: dialect.name,
    language: syntax.language,
    metadata: header.metadata ?? {},
    marked: syntax.declared || header.databricks >= 0 || cells.some(cell => cell.span.marker),
    cells: cells.map(({ type, source, metadata, span, opening, sourceFrom }) => ({
      type,
      source,
      metadata,
      startLine: span.start + 1,
      endLine: span.end,
      sourceLine: Math.min(opening.endsWith('\n') ? sourceFrom : sourceFrom + 1, span.end)
    }))
  };
}

/** Whether a script is meant as a notebook. nobook's `x.out.py` has markers, but is a report. */
export function hasMarkers(script: Pick<Script, 'marked' | 'path'>): boolean {
  return script.marked && !script.path.endsWith('.out.py');
}
