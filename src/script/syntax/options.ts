import { type CellType, entries, isRecord, type Metadata, sameJSON, without } from '../cell';
import { skipSpace } from '../text/lines';

/** What a marker says: `Title [markdown] key="value"`, or `Title {"key": "value"}`. */
export interface Options {
  readonly type?: CellType;
  readonly metadata: Metadata;
}

/** The key under which the free text at the start is kept. */
type Label = 'title' | 'name';

const TYPE = /\[(markdown|md|raw|code)\]/i;
const KEY = /[A-Za-z_.@][\w.@/-]*/y;
const FIRST_OPTION = /(?:^|[ \t])(?:[A-Za-z_.@][\w.@/-]*=|\{)/;
const TOKEN = /[A-Za-z]+|[\d,.:]+|[^]/y;
const MAX_NESTING = 200;
const PYTHON_WORDS = new Map([
  ['True', 'true'],
  ['False', 'false'],
  ['None', 'null']
]);

/** Text that is not well-formed options is all label: `Plot y=f(x) again` is a title. */
export function parseOptions(written: string, label: Label = 'title'): Options {
  const text = written.trim();
  if (!text) return { metadata: {} };
  // PyCharm and Hydrogen write the type without brackets.
  if (label === 'title' && (text === 'md' || text === 'markdown')) {
    return { type: 'markdown', metadata: {} };
  }
  const found = text.search(FIRST_OPTION);
  const cut = found < 0 ? text.length : found;
  let { type, title } = splitType(text.slice(0, cut));
  // Pandoc-style classes, as in `.note tags=[]`, are keys without a value.
  let pairs = /^\.[A-Za-z]/.test(title) ? parsePairs(title + text.slice(cut), true) : undefined;
  if (pairs) title = '';
  pairs ??= parsePairs(text.slice(cut), !title || label === 'name');
  if (!pairs) ({ type, title } = splitType(text));
  return {
    type,
    metadata: Object.fromEntries([...(title ? [[label, title]] : []), ...(pairs ?? [])])
  };
}

/** The inverse of `parseOptions`, for metadata whose keys all pass `isPlainKey`. */
export function formatOptions({ type, metadata }: Options, label: Label = 'title'): string {
  const format = (title: string, rest: Metadata): string =>
    [
      title,
      type ? `[${type}]` : '',
      ...entries(rest).map(([key, value]) => `${key}=${json(value)}`)
    ]
      .filter(part => part)
      .join(' ');
  const title = metadata[label];
  if (isPlainLabel(title)) {
    const text = format(title, without(metadata, label));
    const read = parseOptions(text, label);
    if (read.type === type && sameJSON(read.metadata, metadata)) return text;
  }
  return format('', metadata);
}

export function isPlainKey(key: string): boolean {
  return keyAt(key, 0) === key;
}

/** Whether a value can stand unquoted at the end of a line. */
export function isPlainLabel(value: unknown): value is string {
  return (
    typeof value === 'string' &&
    /^[^\p{Cc}\p{Cs}\p{Zl}\p{Zp}]+$/u.test(value) &&
    value === value.trim()
  );
}

function splitType(text: string): { type?: CellType; title: string } {
  const match = TYPE.exec(text);
  if (!match) return { title: text.trim() };
  const name = match[1].toLowerCase();
  const sides = [text.slice(0, match.index), text.slice(match.index + match[0].length)];
  return {
    type: name === 'md' ? 'markdown' : (name as CellType),
    title: sides
      .map(side => side.trim())
      .join(' ')
      .trim()
  };
}

function keyAt(text: string, at: number): string | undefined {
  KEY.lastIndex = at;
  return KEY.exec(text)?.[0];
}

/** After a title, only `name` and `deps` may have an unquoted word as their value. */
function parsePairs(text: string, anyWords: boolean): [string, unknown][] | undefined {
  const pairs: [string, unknown][] = [];
  for (let at = skipSpace(text); at < text.length; at = skipSpace(text, at)) {
    const key = keyAt(text, at);
    at += key?.length ?? 0;
    if (key?.startsWith('.') && text[at] !== '=') {
      pairs.push([key, null]);
      continue;
    }
    if (key ? text[at++] !== '=' : text[at] !== '{') return undefined;
    const { end, value } = valueAt(text, at);
    const word = text.slice(at, end);
    if (!key) {
      if (!isRecord(value)) return undefined;
      for (const pair of Object.entries(value)) pairs.push(pair);
    } else if (value !== undefined) {
      pairs.push([key, value]);
    } else if (
      (anyWords || key === 'name' || key === 'deps') &&
      /^[\p{L}\p{N}_.,:/+-]+$/u.test(word)
    ) {
      pairs.push([key, word]);
    } else {
      return undefined;
    }
    at = end;
  }
  return pairs;
}

/** A JSON value or Python literal, which ends at a space outside its quotes and brackets. */
function valueAt(text: string, from: number): { end: number; value?: unknown } {
  let literal = '';
  let end = from;
  for (let depth = 0; end < text.length && (depth > 0 || skipSpace(text, end) === end);) {
    const char = text[end];
    if (char === '"' || char === "'") {
      const start = ++end;
      while (end < text.length && text[end] !== char) end += text[end] === '\\' ? 2 : 1;
      if (end >= text.length) return { end };
      const inner = text.slice(start, end++);
      literal += `"${char === '"' ? inner : inner.replace(/\\[^]|"/g, requote)}"`;
      continue;
    }
    if ('[{'.includes(char) && ++depth > MAX_NESTING) return { end };
    if (']}'.includes(char)) depth--;
    TOKEN.lastIndex = end;
    const [word] = TOKEN.exec(text)!;
    literal += PYTHON_WORDS.get(word) ?? word;
    end += word.length;
  }
  // Throwing is slow, so words such as the value in `name=load` do not get that far.
  if (!/^(?:["[{\d-]|(?:true|false|null)$)/.test(literal)) return { end };
  try {
    return {
      end,
      value: JSON.parse(literal, /\d[eE]|(?<!\d)\d{300}/.test(literal) ? finite : undefined)
    };
  } catch {
    return { end };
  }
}

/** `1e999` parses, but could not be written again. */
function finite(_key: string, value: unknown): unknown {
  if (value === Infinity || value === -Infinity) throw new RangeError();
  return value;
}

function requote(piece: string): string {
  if (piece === '"') return '\\"';
  return piece === "\\'" ? "'" : piece;
}

/** JSON on one line, spaced as Python spaces it. */
function json(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(json).join(', ')}]`;
  if (!isRecord(value)) return JSON.stringify(value) ?? 'null';
  return `{${entries(value)
    .map(([key, item]) => `${JSON.stringify(key)}: ${json(item)}`)
    .join(', ')}}`;
}
