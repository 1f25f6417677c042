/** A knitr chunk's options, such as `setup, echo=FALSE, fig.dim=c(4, 3)`, as a cell's metadata. */

import { type Metadata, without } from '../cell';
import { respell, safeJSON, type Spelled, valuesOf } from './block';
import { knownLanguage } from './fences';

/** Starts a value that is R code, which only knitr can work out. */
const CODE = '#R_CODE#';

/** The options that Jupytext gives as tags. */
const TAGS = [
  ['echo', false, 'remove_input'],
  ['include', false, 'remove_cell'],
  ['results', 'hide', 'remove_output']
] as const;

/** A chunk's language and its options. */
export const CHUNK = /^\{\s*([\w+#]+)([\s,][^]*)?\}$/;

export function chunkLanguage(info: string): string | undefined {
  const word = CHUNK.exec(info)?.[1];
  return word === 'r' ? 'R' : word && knownLanguage(word);
}

export function parseChunkOptions(text: string): Metadata {
  let metadata = valuesOf(spelled(text));
  for (const [key, value, tag] of TAGS) {
    const { tags = [] } = metadata;
    if (metadata[key] === value) metadata = { ...without(metadata, key), tags: [tags, tag].flat() };
  }
  return metadata;
}

/** Options that are as in `old` keep their spelling. */
export function formatChunkOptions(metadata: Metadata, old = ''): string {
  let options = metadata;
  for (const [key, value, tag] of TAGS) {
    const { tags } = options;
    if (!Array.isArray(tags) || !tags.includes(tag)) continue;
    const rest = tags.filter(other => other !== tag);
    options = { ...options, [key]: value, tags: rest.length ? rest : undefined };
  }
  const isLabel = typeof options.name === 'string' && /^[\p{L}\p{N}_.-]+$/u.test(options.name);
  const write = (key: string, value: unknown) =>
    key === 'name' && isLabel ? String(value) : `${key}=${formatValue(value)}`;
  const written = respell(spelled(old), options, write);
  const label = written.filter(text => isLabel && text === options.name);
  return [...label, ...written.filter(text => !label.includes(text))].join(', ');
}

function spelled(text: string): Spelled<string>[] {
  return split(text).map((part, at) => {
    const [, key, value] = /^([\w.]+)\s*=\s*([^]*)$/.exec(part) ?? [];
    if (key) return { key: key === 'label' ? 'name' : key, value: parseValue(value), text: part };
    return at
      ? { text: part }
      : { key: 'name', value: part.replace(/^(["'])(.*)\1$/, '$2'), text: part };
  });
}

/** At the commas outside quotes and brackets. */
function split(text: string): string[] {
  const parts = [''];
  let depth = 0;
  for (const [token] of text.matchAll(/"(?:[^"\\]|\\[^])*"?|'(?:[^'\\]|\\[^])*'?|[^]/g)) {
    if ('([{'.includes(token)) depth++;
    else if (')]}'.includes(token)) depth--;
    if (token === ',' && depth <= 0) parts.push('');
    else parts[parts.length - 1] += token;
  }
  return parts.map(part => part.trim()).filter(Boolean);
}

function parseValue(text: string, isItem = false): unknown {
  if (/^(?:T|TRUE|F|FALSE)$/.test(text)) return text[0] === 'T';
  const items = isItem ? undefined : /^c\(([^]*)\)$/.exec(text)?.[1];
  const list = items === undefined ? undefined : split(items).map(item => parseValue(item, true));
  if (list && !list.some(item => typeof item === 'string' && item.startsWith(CODE))) return list;
  try {
    const single = /^'([^'"\\]*)'$/.exec(text);
    return single ? single[1] : JSON.parse(JSON.stringify(JSON.parse(text)));
  } catch {
    return CODE + text;
  }
}

function formatValue(value: unknown): string {
  if (typeof value === 'boolean') return value ? 'TRUE' : 'FALSE';
  if (typeof value === 'string' && value.startsWith(CODE)) return value.slice(CODE.length);
  const isVector = Array.isArray(value) && value.every(item => typeof item !== 'object');
  return isVector ? `c(${value.map(formatValue).join(', ')})` : safeJSON(value);
}
