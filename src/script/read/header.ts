import { isRecord, type Metadata } from '../cell';
import { dialects, findMarker } from '../dialects';
import { DATABRICKS_HEADER } from '../dialects/databricks';
import { yaml } from '../syntax/lazy';
import { syntaxOf } from '../syntax/syntax';
import { codingOf, comment, commentText, isBlank, skipBlank, uncomment } from '../text/lines';

/** Half-open, as line indexes. */
export interface Range {
  readonly from: number;
  readonly to: number;
}

/** The lines above the first cell: interpreter, coding, a tool's signature, YAML, blank lines. */
export interface Header {
  readonly end: number;
  /** The line that marks a Databricks export, or -1. */
  readonly databricks: number;
  /** The YAML between `# ---` lines, those included. */
  readonly block?: Range;
  /** The `jupyter:` key within it. Any other lines of the block are a raw cell. */
  readonly jupyter?: Range;
  /** The value of that key. */
  readonly metadata?: Record<string, unknown>;
}

/** The YAML library takes more than linear time, and no notebook's settings come near this. */
const MAX_YAML = 1 << 16;

export function readHeader(lines: readonly string[], path: string): Header {
  const syntax = syntaxOf(path, undefined);
  const { sign } = syntax;
  const textAt = (i: number): string | undefined => {
    if (!lines[i]?.startsWith(sign)) return undefined;
    const found = findMarker(lines[i], Object.values(dialects), syntax);
    return found && !found.marker.doubtful ? undefined : commentText(lines[i], sign)!.trimEnd();
  };

  let at = /^#!(?!\[)/.test(lines[0] ?? '') ? 1 : 0;
  if (textAt(at) && codingOf(lines[at])) at++;
  at = skipBlank(lines, at);
  const databricks = textAt(at)?.replace(/\s/g, ' ') === DATABRICKS_HEADER ? at : -1;
  if (databricks >= 0 || textAt(at)?.startsWith('<nbformat>')) at = skipBlank(lines, at + 1);

  const isRule = (i: number) => uncomment(lines[i], sign).trimEnd() === '---';
  if (textAt(at) === undefined || !isRule(at)) return { end: at, databricks };
  let last = at + 1;
  while (textAt(last) !== undefined && !isRule(last)) last++;
  const inner = lines.slice(at + 1, last).map(line => uncomment(line, sign));
  // Without a key, it is a comment between two rules.
  if (textAt(last) === undefined || !inner.some(line => /^[a-z][\w-]*:(?:\s|$)/.test(line))) {
    return { end: at, databricks };
  }

  const header = { end: skipBlank(lines, last + 1), databricks, block: { from: at, to: last + 1 } };
  const first = inner.findIndex(line => /^jupyter:\s*(?:\{|$)/.test(line));
  if (first < 0) return header;
  let end = first + 1;
  while (end < inner.length && (isBlank(inner[end]) || /^[ \t]/.test(inner[end]))) end++;
  return {
    ...header,
    jupyter: { from: at + 1 + first, to: at + 1 + end },
    metadata: parseJupyter(inner.slice(first, end).join('\n'))
  };
}

/** The YAML block that holds this notebook metadata. */
export function formatHeader(metadata: Metadata, sign: string): string[] {
  const text = yaml().stringify(
    { jupyter: metadata },
    { lineWidth: 0, version: '1.1', singleQuote: true }
  );
  return `---\n${text}---`.split('\n').map(line => comment(line, sign));
}

/** A header that is being typed must not stop the cells from being read, so a bad one says nothing. */
function parseJupyter(text: string): Record<string, unknown> {
  if (text.length > MAX_YAML) return {};
  try {
    const value: unknown = yaml().parse(text, { logLevel: 'error', uniqueKeys: false });
    // Through JSON, since aliases can make YAML circular.
    const jupyter: unknown = isRecord(value) && JSON.parse(JSON.stringify(value.jupyter));
    return isRecord(jupyter) ? jupyter : {};
  } catch {
    return {};
  }
}
