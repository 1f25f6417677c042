/** Front matter. Some of its keys are the notebook's metadata, and the rest are a raw cell. */

import { type Cell, isBare, isRecord, type Metadata } from '../cell';
import { comment, isBlank, skipBlank, uncomment } from '../text/lines';
import { type Block, type Spelled, valuesOf } from './block';
import { yamlEntries } from './yaml';

export interface Front {
  /** Where it is, or would go. */
  readonly start: number;
  readonly end: number;
  readonly metadata: Metadata;
  /** Whether any key is the notebook's. */
  readonly isDeclared: boolean;
  readonly block?: Block;
  /** Its lines with this raw cell, or with none. Undefined if the cell is no front matter. */
  with(cell: Cell | undefined): string[] | undefined;
}

type Entry = Spelled<string[]>;

/** Of the entries, those that are the notebook's, and the metadata that they give. */
export type Claim = (entries: readonly Entry[]) => { claimed: Entry[]; metadata: Metadata };

/** Jupytext's key. Quarto lets it be a kernel's name, or hold that as `kernel`. */
export const underJupyter: Claim = entries => {
  const claimed = entries.filter(({ key }) => key === 'jupyter');
  const { jupyter } = valuesOf(claimed);
  const { kernel, ...metadata } = isRecord(jupyter) ? jupyter : { kernel: jupyter };
  return {
    claimed,
    metadata: typeof kernel === 'string' ? { kernelspec: { name: kernel }, ...metadata } : metadata
  };
};

/** `sign` starts each of its lines in a script. In Markdown, it may be inside a comment. */
export function readFront(lines: readonly string[], start: number, claim: Claim, sign = ''): Front {
  const decode = (line = '') =>
    !sign ? line : line.startsWith(sign) ? uncomment(line, sign) : undefined;
  const encode = (line: string) => (sign ? comment(line, sign) : line);
  const isHidden = !sign && lines[start]?.trim() === '<!--';
  const open = isHidden ? skipBlank(lines, start + 1) : start;
  let close = open + 1;
  // A fence shows that these are two rules with cells between them.
  while (close < lines.length && !/^(?:(?:---|\.\.\.)\s*$|```)/.test(decode(lines[close]) ?? '```'))
    close++;
  const end = isHidden ? skipBlank(lines, close + 1) + 1 : close + 1;
  const inner = lines.slice(open + 1, close).map(line => decode(line)!);
  const exists =
    decode(lines[open])?.trimEnd() === '---' &&
    /^[-.]/.test(decode(lines[close]) ?? '') &&
    (!isHidden || lines[end - 1]?.trim() === '-->') &&
    inner.some(line => /^[\w.-]+ *:(?:\s|$)/.test(line));
  const entries = exists ? yamlEntries(inner) : [];
  const { claimed, metadata } = claim(entries);
  const own = entries.filter(entry => !claimed.includes(entry)).flatMap(({ text }) => text);
  const [head, tail] = exists
    ? [lines.slice(start, open + 1), lines.slice(close, end)]
    : [[encode('---')], [encode('---')]];

  const write = (wanted: string[]): string[] => {
    // Each of the notebook's keys stays above or below the others, as it was.
    const first = entries.findIndex(entry => !claimed.includes(entry));
    const [above, below] = [
      entries.slice(0, Math.max(0, first)),
      entries.slice(Math.max(0, first))
    ];
    const texts = (some: Entry[]) =>
      some.filter(entry => claimed.includes(entry)).flatMap(({ text }) => text);
    const all = [...texts(above), ...wanted, ...texts(below)];
    return all.length ? [...head, ...all.map(encode), ...tail] : [];
  };
  const withCell = (cell: Cell | undefined) => {
    if (!cell) return write([]);
    const [first, ...rest] = cell.source.split('\n');
    const fits =
      cell.type === 'raw' && isBare(cell.metadata) && first === '---' && rest.pop() === '---';
    const isPlain = rest.length && !rest.some(line => /^(?:---|\.\.\.|```)/.test(line));
    return fits && isPlain && !claim(yamlEntries(rest)).claimed.length ? write(rest) : undefined;
  };
  const source = ['---', ...own, '---'].join('\n');
  const block: Block = {
    type: 'raw',
    source,
    metadata: {},
    start,
    end,
    first: open,
    rewrite: cell => withCell(cell)!
  };
  return {
    start,
    end: exists ? end : start,
    metadata,
    isDeclared: claimed.length > 0,
    block: own.every(isBlank) ? undefined : block,
    with: withCell
  };
}
