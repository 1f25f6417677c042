export type CellType = 'code' | 'markdown' | 'raw';

export type Metadata = Readonly<Record<string, unknown>>;

export interface Cell {
  readonly type: CellType;
  /** The text as the page shows it: `\n` line ends, no comment signs on prose or magics. */
  readonly source: string;
  /** Holds the cell's `name`, `title` and `tags`, and whatever else its marker says. */
  readonly metadata: Metadata;
}

/**
 * A source as a script gives it back: `\n` line ends, and no blank lines at either edge. A blank
 * line holds only spaces and tabs. Every other line is kept whole, trailing spaces included.
 */
export function trimSource(source: string): string {
  const text = source.includes('\r') ? source.replace(/\r\n?/g, '\n') : source;
  let first = 0;
  let last = text.length;
  while (first < last && ' \t\n'.includes(text[first])) first++;
  if (first === last) return '';
  while (' \t\n'.includes(text[last - 1])) last--;
  const end = text.indexOf('\n', last);
  return text.slice(text.lastIndexOf('\n', first) + 1, end < 0 ? text.length : end);
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** Whether two values are the same JSON, whatever the order of their keys. */
export function sameValue(a: unknown, b: unknown): boolean {
  if (a === b) return true;
  if (Array.isArray(a) && Array.isArray(b)) {
    return a.length === b.length && a.every((item, i) => sameValue(item, b[i]));
  }
  if (!isRecord(a) || !isRecord(b)) return false;
  const [keys, others] = [a, b].map(value => entries(value).map(([key]) => key));
  return (
    keys.length === others.length &&
    keys.every(key => Object.hasOwn(b, key) && sameValue(a[key], b[key]))
  );
}

/** The entries that JSON would keep. */
export function entries(metadata: Metadata): [string, unknown][] {
  return Object.entries(metadata).filter(([, value]) => value !== undefined);
}

export function without(metadata: Metadata, ...keys: string[]): Metadata {
  return Object.fromEntries(entries(metadata).filter(([key]) => !keys.includes(key)));
}
