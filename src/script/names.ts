import { type Cell, without } from './cell';
import type { DialectName } from './script';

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
export function withName(cell: Cell, name: string | null, dialect: DialectName): Cell {
  const tags = tagsOf(cell);
  const tagged = tags.some(isNameTag);
  let { metadata } = cell;
  if (!name) {
    metadata = without(metadata, 'name', 'title');
    const rest = tags.filter(tag => !isNameTag(tag));
    if (tagged) metadata = rest.length ? { ...metadata, tags: rest } : without(metadata, 'tags');
  } else if (metadata.name !== undefined || dialect === 'block') {
    metadata = { ...metadata, name };
  } else if (tagged) {
    metadata = { ...metadata, tags: tags.map(tag => (isNameTag(tag) ? NAME_TAG + name : tag)) };
  } else {
    metadata = { ...metadata, title: name };
  }
  return { ...cell, metadata };
}
