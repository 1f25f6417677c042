/** The parts of an output that are files rather than text. */

import { digest, revisionOf } from '../../client/digest';
import type { MimeBundle } from '../../client/run/outputs';
import { valueText } from './text';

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
