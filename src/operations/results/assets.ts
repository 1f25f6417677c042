/** The parts of an output that are files rather than text. */

import * as fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { digest, revisionOf, writeAtomically } from '../../client/fs/files';
import { stateFolder } from '../../client/fs/folders';
import { printable } from '../../notebook/outputs/ansi';
import type { MimeBundle } from '../../notebook/outputs/fold';
import { displayText, isPlaceholder, isWidget, valueText } from '../../notebook/outputs/text';

export interface Asset {
  readonly type: string;
  /** The hash of its bytes, and its extension. */
  readonly name: string;
  readonly bytes: Buffer;
}

/** Best first. All but SVG are stored as base64. */
const FIGURES = new Map([
  ['image/png', 'png'],
  ['image/jpeg', 'jpg'],
  ['image/gif', 'gif'],
  ['image/webp', 'webp'],
  ['image/bmp', 'bmp'],
  ['image/svg+xml', 'svg'],
  ['application/pdf', 'pdf']
]);

const TEXTS = new Map([
  ['text/html', 'html'],
  ['text/markdown', 'md'],
  ['text/latex', 'tex']
]);

export function isFigure(type: string): boolean {
  return FIGURES.has(type);
}

/** A display's image in the best form that it has, if any. */
export function figureOf(data: MimeBundle): Asset | undefined {
  const type = [...FIGURES.keys()].find(figure => data[figure]);
  return type === undefined ? undefined : assetOf(type, data[type]);
}

export function assetOf(type: string, value: unknown): Asset {
  const text = valueText(value);
  const extension =
    FIGURES.get(type) ?? TEXTS.get(type) ?? (type.endsWith('json') ? 'json' : 'txt');
  // An SVG is text in an output, but base64 in an attachment.
  if (!isFigure(type) || text.trimStart().startsWith('<')) {
    return { type, name: `${digest(text)}.${extension}`, bytes: Buffer.from(text) };
  }
  const bytes = Buffer.from(text, 'base64');
  return { type, name: `${revisionOf(bytes).slice(0, 16)}.${extension}`, bytes };
}

/** Images and large outputs are put in a cache for the reader, outside the project. */
const KEPT_MS = 7 * 24 * 3600 * 1000;

let folder: string | undefined;

/** The absolute path of a file with these bytes. */
export function cacheAsset({ name, bytes }: Asset): string {
  const file = path.join((folder ??= openCache()), name);
  if (fs.statSync(file, { throwIfNoEntry: false })?.size === bytes.length) {
    fs.utimesSync(file, new Date(), new Date());
  } else {
    writeAtomically(file, bytes);
  }
  return file;
}

function openCache(): string {
  try {
    const cache = path.join(stateFolder(), 'outputs');
    fs.mkdirSync(cache, { recursive: true, mode: 0o700 });
    fs.accessSync(cache, fs.constants.W_OK);
    prune(cache);
    return cache;
  } catch {
    // An agent's sandbox may allow no writes under the home folder.
    return fs.mkdtempSync(path.join(os.tmpdir(), 'jupyter-bridge-'));
  }
}

function prune(cache: string): void {
  for (const name of fs.readdirSync(cache)) {
    const file = path.join(cache, name);
    const used = fs.statSync(file, { throwIfNoEntry: false })?.mtimeMs ?? 0;
    if (Date.now() - used > KEPT_MS) fs.rmSync(file, { force: true });
  }
}

/** What a terminal shows in place of an asset, which this saves. */
export function pointerTo(asset: Asset): string {
  return `[${printable(asset.type)}: ${cacheAsset(asset)}]`;
}

/** The text of a display, or a placeholder for what only the page can show. */
export function describeDisplay(data: MimeBundle): string {
  const text = (type: string) => [data[type] ?? ''].flat().join('');
  const types = Object.keys(data);
  const plain = text('text/plain');
  const image = figureOf(data);
  if (isWidget(data)) {
    // A bare `Output()` has captured no text.
    const said = /^(?:\w+\(\))?$/.test(plain) ? '[widget]' : `[widget] ${plain}`;
    return image ? `${said}\n${pointerTo(image)}` : said;
  }
  // A formula has an image too, but its text says as much.
  if (image && !(plain && data['text/latex'])) {
    const pointer = pointerTo(image);
    return !plain || plain.startsWith('<') ? pointer : `${plain}\n${pointer}`;
  }
  const rich = types.find(type => type !== 'text/plain');
  if (rich && (!plain || isPlaceholder(plain))) {
    const said = text('text/markdown') || displayText({ 'text/html': text('text/html') });
    return said || `[${rich}]`;
  }
  return plain;
}
