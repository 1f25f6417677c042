/** Which cell metadata is the user's content, and which is only the state of a page. */

import { isRecord, type Metadata, sameJSON, without } from '../script';

/** Changed by running or folding a cell, so never an edit. */
const VOLATILE = new Set([
  'trusted',
  'collapsed',
  'scrolled',
  'jupyter',
  'execution',
  'ExecuteTime',
  'jp-MarkdownHeadingCollapsed'
]);

/**
 * The keys that a page may add to a script. Extensions write others as cells run, which must not
 * touch the file. Each has the value that the property inspector writes merely by being shown.
 */
const CONTENT = new Map<string, unknown>([
  ['name', ''],
  ['title', ''],
  ['tags', []],
  ['slideshow', { slide_type: '' }],
  ['raw_mimetype', ''],
  ['format', ''],
  ['editable', true],
  ['deletable', true]
]);

/** The content of a cell whose metadata in the page is `page`, and was `known` before. */
export function contentMetadata(page: Metadata, known: Metadata): Metadata {
  const entries = Object.keys({ ...known, ...page }).map(key => {
    if (VOLATILE.has(key)) return [key, known[key]] as const;
    const added = CONTENT.has(key) && !sameJSON(page[key], CONTENT.get(key));
    return [key, added || Object.hasOwn(known, key) ? page[key] : undefined] as const;
  });
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
}

export function withoutVolatile(metadata: Metadata): Metadata {
  return Object.fromEntries(Object.entries(metadata).filter(([key]) => !VOLATILE.has(key)));
}

/** The metadata that is no content, and so is kept with the outputs. */
export function pageMetadata(metadata: Metadata): Metadata {
  return Object.fromEntries(Object.entries(metadata).filter(([key]) => !CONTENT.has(key)));
}

/** A file cannot vouch for itself: only the server's signature check or a run gives trust. */
export function withoutTrust(metadata: Metadata): Metadata {
  return without(metadata, 'trusted');
}

const isScalar = (value: unknown): boolean =>
  ['string', 'number', 'boolean'].includes(typeof value);
const asText = (value: unknown) => (isScalar(value) && value !== '' ? String(value) : undefined);

/** The keys whose values nbformat prescribes, each with the nearest such value, if there is one. */
const PRESCRIBED = new Map<string, (value: unknown) => unknown>([
  ['name', value => asText(value)?.replace(/[\r\n]+/g, ' ')],
  ['format', asText],
  ['collapsed', value => (typeof value === 'boolean' ? value : undefined)],
  ['scrolled', value => (typeof value === 'boolean' || value === 'auto' ? value : undefined)],
  ['jupyter', value => (isRecord(value) ? value : undefined)],
  [
    'execution',
    value =>
      isRecord(value) && Object.values(value).every(each => typeof each === 'string')
        ? value
        : undefined
  ],
  [
    'tags',
    value => [
      ...new Set([value].flat().flatMap(tag => asText(tag)?.split(',').filter(Boolean) ?? []))
    ]
  ]
]);

/** A marker can say anything, but a notebook with `tags="a"` or `name=1` is invalid. */
export function validMetadata(metadata: Metadata): Metadata {
  const items = Object.entries(metadata).map(([key, value]) => {
    return [
      key,
      PRESCRIBED.has(key) && value !== undefined ? PRESCRIBED.get(key)!(value) : value
    ] as const;
  });
  const valid = Object.fromEntries(items.filter(([, value]) => value !== undefined));
  return sameJSON(valid, metadata) ? metadata : valid;
}

/** For a cell of the shared model, which fails on a `jupyter` or `collapsed` of the wrong type. */
export function modelMetadata(metadata: Metadata): Metadata {
  const state = Object.entries(withoutTrust(metadata)).filter(([key]) => VOLATILE.has(key));
  return { ...withoutVolatile(metadata), ...validMetadata(Object.fromEntries(state)) };
}
