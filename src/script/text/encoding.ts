import { sha256 as hash } from '@noble/hashes/sha2';
import { bytesToHex } from '@noble/hashes/utils';
import { BridgeError } from '../../protocol/errors';
import { iconv } from '../syntax/lazy';
import { checkSize } from './limits';
import { declaredCoding, Lines } from './lines';

/** How a script's text was stored. Plain data. */
export interface Encoding {
  /** `utf-8`, `utf-16le` and the like, or the name on the script's coding line. */
  readonly name: string;
  /** Whether the bytes start with a byte order mark. */
  readonly bom: boolean;
  /** Some code pages have two codes for a character: the lines that use the rarer one. */
  readonly spellings?: readonly (readonly [line: string, bytes: readonly number[]])[];
}

/** UTF-32 comes first, since its little-endian mark starts like that of UTF-16. */
const MARKS: readonly (readonly [string, readonly number[]])[] = [
  ['utf-32le', [0xff, 0xfe, 0, 0]],
  ['utf-32be', [0, 0, 0xfe, 0xff]],
  ['utf-16le', [0xff, 0xfe]],
  ['utf-16be', [0xfe, 0xff]],
  ['utf-8', [0xef, 0xbb, 0xbf]]
];

const RESAVE = 'Save the file as UTF-8';

/**
 * The text of a script's bytes, without a byte order mark and with its line ends as they are.
 * The encoding is that of the mark, else of the coding line, else UTF-8; a code page is never
 * guessed. Throws `bad_encoding` or `too_large`.
 */
export function decodeScript(
  bytes: Uint8Array,
  hasCodingLine = true
): { text: string; encoding: Encoding } {
  checkSize(bytes.length);
  const mark = MARKS.find(([, start]) => start.every((byte, i) => bytes[i] === byte));
  const body = bytes.subarray(mark?.[1].length ?? 0);
  const declared = hasCodingLine
    ? declaredCoding(String.fromCharCode(...body.subarray(0, 1024)))
    : undefined;
  const name = mark?.[0] ?? unmarkedUtf16(body) ?? codePage(declared) ?? 'utf-8';
  const encoding = { name, bom: mark !== undefined };
  if (!isUnicode(name)) return decodeCodePage(body, encoding);

  const text = decode(body, name);
  // Decoders put U+FFFD for bad bytes, but a valid file can hold that character too.
  const suspect = name !== 'utf-8' || text.includes('\ufffd');
  const bad = suspect ? firstDifference(body, encode(text, name)) : -1;
  if (bad < 0) return { text, encoding };
  const unknown = declared && !mark && !isUtf8(declared);
  throw undecodable(
    lineCount(decode(body.subarray(0, bad), name)),
    name.toUpperCase(),
    unknown
      ? `Its coding line names "${declared}", which is not a known encoding. Correct that line, or save the file as UTF-8.`
      : `${RESAVE}${mark || declared || !hasCodingLine ? '' : ', or name its encoding on its first line, as in `# coding: cp1252`'}.`
  );
}

/**
 * The bytes of a script's text. Without a byte order mark, they follow the coding line that the
 * text has now, so that they are read back as this text. Throws `bad_encoding` or `too_large`.
 */
export function encodeScript(text: string, encoding: Encoding, hasCodingLine = true): Uint8Array {
  const fixed = !hasCodingLine || encoding.bom || /^utf-16[lb]e$/.test(encoding.name);
  const name = fixed ? encoding.name : (codePage(declaredCoding(text)) ?? 'utf-8');
  const whole = encoding.bom ? `\ufeff${text}` : text;
  const spellings = name === encoding.name ? encoding.spellings : undefined;
  const bytes = spellings ? encodeSpelled(whole, name, spellings) : encode(whole, name);
  const bad = isUnicode(name)
    ? whole.search(/\p{Cs}/u)
    : firstDifference(whole, decode(bytes, name));
  if (bad >= 0) throw unencodable(whole, bad, name);
  checkSize(bytes.length);
  return bytes;
}

function isUnicode(name: string): boolean {
  return MARKS.some(([known]) => known === name);
}

function isUtf8(name: string): boolean {
  return /^(?:utf[-_]?8(?:[-_]|$)|u8$|utf$|cp65001$)/i.test(name);
}

/** Scripts start with ASCII, which in UTF-16 has a zero in every other byte. */
function unmarkedUtf16(bytes: Uint8Array): string | undefined {
  if (bytes.length < 4 || bytes.length % 2) return undefined;
  if (bytes[0] && !bytes[1] && bytes[2] && !bytes[3]) return 'utf-16le';
  return !bytes[0] && bytes[1] && !bytes[2] && bytes[3] ? 'utf-16be' : undefined;
}

/** The code page that a coding line names, if any: `# One-hot encoding: sex` names none. */
function codePage(declared: string | undefined): string | undefined {
  if (!declared || isUtf8(declared)) return undefined;
  const name = declared
    .toLowerCase()
    .replace(/-(?:unix|dos|mac)$/, '')
    .replace(/^iso-(?=latin)/, '');
  if (/^(?:\d{1,2}|binary|hex|base64|ucs.*|utf.*|cesu.*)$/.test(name)) return undefined;
  return iconv().encodingExists(name) ? name : undefined;
}

function decode(bytes: Uint8Array, name: string): string {
  if (name === 'utf-8') return new TextDecoder(name, { ignoreBOM: true }).decode(bytes);
  return iconv().decode(bytes, name, { stripBOM: false });
}

function encode(text: string, name: string): Uint8Array {
  if (name === 'utf-8') return new TextEncoder().encode(text);
  return new Uint8Array(iconv().encode(text, name, { addBOM: false }));
}

function decodeCodePage(
  bytes: Uint8Array,
  encoding: Encoding
): { text: string; encoding: Encoding } {
  const { name } = encoding;
  const text = decode(bytes, name);
  const bad = text.indexOf('\ufffd');
  if (bad >= 0) {
    const hint = `Correct the file's coding line, or save the file as UTF-8 and remove that line.`;
    throw undecodable(lineCount(text.slice(0, bad)), name, hint);
  }
  if (firstDifference(bytes, encode(text, name)) < 0) return { text, encoding };

  const spellings: [string, number[]][] = [];
  for (let from = 0, to = 0; to <= bytes.length; to++) {
    if (to < bytes.length && bytes[to] !== 0x0a && bytes[to] !== 0x0d) continue;
    const stored = bytes.subarray(from, to);
    const line = decode(stored, name);
    if (firstDifference(stored, encode(line, name)) >= 0) spellings.push([line, [...stored]]);
    from = to + 1;
  }
  return { text, encoding: { ...encoding, spellings } };
}

function encodeSpelled(
  text: string,
  name: string,
  spellings: NonNullable<Encoding['spellings']>
): Uint8Array {
  const known = new Map(spellings);
  return Uint8Array.from(
    text.split(/([\r\n]+)/).flatMap(part => known.get(part) ?? [...encode(part, name)])
  );
}

function firstDifference<T>(a: ArrayLike<T>, b: ArrayLike<T>): number {
  for (let i = 0; i < a.length; i++) if (a[i] !== b[i]) return i;
  return a.length === b.length ? -1 : a.length;
}

/** The number of the line on which a text ends. */
function lineCount(text: string): number {
  return new Lines(`${text}.`).text.length;
}

function undecodable(line: number, name: string, hint: string): BridgeError {
  return new BridgeError(
    'bad_encoding',
    `Line ${line} has bytes that are not valid ${name}.`,
    hint
  );
}

function unencodable(text: string, at: number, name: string): BridgeError {
  const code = text.codePointAt(at) ?? 0;
  const point = `U+${code.toString(16).toUpperCase().padStart(4, '0')}`;
  const line = lineCount(text.slice(0, at));
  const half = code >= 0xd800 && code <= 0xdfff;
  return new BridgeError(
    'bad_encoding',
    half
      ? `Line ${line} has ${point}, half of a character, which no encoding can hold.`
      : `Line ${line} has "${String.fromCodePoint(code)}" (${point}), which ${name} cannot hold.`,
    half
      ? 'Remove it and save again.'
      : 'Remove the character, or save the file as UTF-8 in your editor with `# coding: utf-8`.'
  );
}

/** In hex. A string is hashed as UTF-8. */
export function sha256(data: Uint8Array | string): string {
  return bytesToHex(hash(data));
}
