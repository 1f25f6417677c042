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

export function hasTag({ metadata: { tags } }: Pick<Cell, 'metadata'>, tag: string): boolean {
  return [tags].flat().includes(tag);
}

/** Whether a run of several cells leaves it out. `eval` is how knitr and Quarto say so. */
export function isSkipped(cell: Pick<Cell, 'metadata'>): boolean {
  return hasTag(cell, 'skip-execution') || cell.metadata.eval === false;
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** Whether two values are the same JSON, whatever the order of their keys. */
export function sameJSON(a: unknown, b: unknown): boolean {
  if (a === b || (isBare(a) && isBare(b))) return true;
  if (Array.isArray(a) && Array.isArray(b)) {
    return a.length === b.length && a.every((item, i) => sameJSON(item, b[i]));
  }
  if (!isRecord(a) || !isRecord(b)) return false;
  const [keys, others] = [a, b].map(value => entries(value).map(([key]) => key));
  return (
    keys.length === others.length &&
    keys.every(key => Object.hasOwn(b, key) && sameJSON(a[key], b[key]))
  );
}

/** Whether it is `{}`. Most cells' metadata is, and every sync compares all of it several times. */
export function isBare(value: unknown): boolean {
  if (!isRecord(value)) return false;
  for (const _ in value) return false;
  return true;
}

/** The entries that JSON would keep. */
export function entries(metadata: Metadata): [string, unknown][] {
  return Object.entries(metadata).filter(([, value]) => value !== undefined);
}

export function without(metadata: Metadata, ...keys: string[]): Metadata {
  return Object.fromEntries(entries(metadata).filter(([key]) => !keys.includes(key)));
}

const NAME_TAG = 'name=';

const isNameTag = (tag: unknown): tag is string =>
  typeof tag === 'string' && tag.startsWith(NAME_TAG);

const tagsOf = ({ metadata }: Cell): unknown[] =>
  Array.isArray(metadata.tags) ? metadata.tags : [];

/** A cell's `@block=` or `name=`, else its `name=` tag, else its title. */
export function cellName(cell: Cell): string | null {
  const { name, title } = cell.metadata;
  for (const label of [name, tagsOf(cell).find(isNameTag)?.slice(NAME_TAG.length), title]) {
    if (typeof label === 'number' || (typeof label === 'string' && label)) return String(label);
  }
  return null;
}

/**
 * The cell renamed. The name goes where the old one was, or else where the dialect usually has
 * it. `null` or an empty name removes every label.
 */
export function withName(cell: Cell, name: string | null, dialect: string): Cell {
  const tags = tagsOf(cell);
  const tagged = tags.some(isNameTag);
  let { metadata } = cell;
  if (!name) {
    metadata = without(metadata, 'name', 'title');
    const rest = tags.filter(tag => !isNameTag(tag));
    if (tagged) metadata = rest.length ? { ...metadata, tags: rest } : without(metadata, 'tags');
  } else if (
    metadata.name !== undefined ||
    /^(?:block|markdown|myst|quarto|rmarkdown|spin)$/.test(dialect)
  ) {
    metadata = { ...metadata, name };
  } else if (tagged) {
    metadata = { ...metadata, tags: tags.map(tag => (isNameTag(tag) ? NAME_TAG + name : tag)) };
  } else {
    metadata = { ...metadata, title: name };
  }
  return { ...cell, metadata };
}

/** `undefined` stands for a cell that is absent. */
export function sameCell(a: Cell | undefined, b: Cell | undefined): boolean {
  if (a === b || !a || !b) return a === b;
  return a.type === b.type && a.source === b.source && sameJSON(a.metadata, b.metadata);
}
