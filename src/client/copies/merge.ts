/** Comparing and merging the two copies of a script, whatever their encodings and line ends. */

import { align } from '../../reconcile/align';
import { mergeText } from '../../reconcile/text';
import { decodeScript, encodeScript } from '../../script';

export type Side = 'local' | 'server';

/** The script's text with `\n` for every line end. */
export function plainText(bytes: Buffer): string {
  return decodeScript(bytes).text.replace(/\r\n?/g, '\n');
}

/** Where changes collide, `conflict` is set and the `winner`'s stand. */
export function mergeCopies(base: Buffer, local: Buffer, server: Buffer, winner: Side = 'local') {
  const side = winner === 'local' ? 'ours' : 'theirs';
  return mergeText(plainText(base), plainText(local), plainText(server), side);
}

/** Plain `text` as the bytes that replace `old`: in its encoding, each kept line with its own end. */
export function rewrite(old: Buffer, text: string): Buffer {
  const decoded = decodeScript(old);
  const oldEnds = decoded.text.match(/\r\n?|\n/g) ?? [];
  const oldLines = decoded.text.split(/\r\n?|\n/);
  if (oldLines.join('\n') === text) return old;
  const lines = text.split('\n');
  const kept = new Map(align(lines, oldLines));
  let end = oldEnds[0] ?? '\n';
  const ended = lines.map((line, at) => {
    end = oldEnds[kept.get(at) ?? -1] ?? end;
    return at < lines.length - 1 ? line + end : line;
  });
  return Buffer.from(encodeScript(ended.join(''), decoded.encoding));
}

/** Whether two texts share a line that says something: any two scripts have markers and imports. */
export function areRelated(first: string, second: string): boolean {
  const telling = (text: string) =>
    text
      .split(/[\r\n]/)
      .map(line => line.trim())
      .filter(line => /\p{L}/u.test(line) && !/^(#|\/\/|import |from \S+ import )/.test(line));
  const known = new Set(telling(first));
  return first === second || telling(second).some(line => known.has(line));
}
