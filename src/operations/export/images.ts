/** The images that markdown cells show: files that they link to, and their attachments. */

import { existsSync } from 'node:fs';
import path from 'node:path';
import { parser } from '@lezer/markdown';
import { isRecord } from '../../script';
import type { CellResult } from '../results/read';

/** An image's address, without Markdown's escapes, and where it starts in the source. */
interface ImageLink {
  readonly address: string;
  readonly from: number;
}

const ATTACHMENT = 'attachment:';
const IMG_SOURCE = /(<img\b[^>]*?\ssrc\s*=\s*)(?:"([^"]*)"|'([^']*)'|([^\s>]+))/gi;

/** `source` with its links to image files as they are reached from the folder `to`. */
export function rebased(source: string, from: string, to: string): string {
  const way = path.relative(to, from).split(path.sep).map(encoded).join('/');
  if (!way) return source;
  const isFile = (address: string): boolean =>
    /^(?![a-z][a-z\d+.-]*:)[^/?#]/i.test(address) &&
    existsSync(path.join(from, decoded(address.replace(/[?#].*/s, ''))));
  return imageLinks(source)
    .filter(({ address }) => isFile(address))
    .reduceRight(
      (text, link) => `${text.slice(0, link.from)}${way}/${text.slice(link.from)}`,
      source
    );
}

/** A note for each attachment that a cell shows and does not have, as in a fresh clone. */
export function missingAttachments(cells: readonly CellResult[]): string[] {
  return cells.flatMap(({ type, source, stored, index, name: cellName }) => {
    if (type !== 'markdown' || !source.includes(ATTACHMENT)) return [];
    const attachments = isRecord(stored?.json?.attachments) ? stored.json.attachments : {};
    const has = (name: string): boolean => Object.keys(attachments[name] ?? {}).length > 0;
    const missing = imageLinks(source)
      .filter(({ address }) => address.startsWith(ATTACHMENT))
      .map(({ address }) => address.slice(ATTACHMENT.length))
      .filter(name => !has(name) && !has(decoded(name)));
    const cell = cellName ? `${index} (${cellName})` : index;
    return [...new Set(missing)].map(
      name =>
        `The attachment "${decoded(name)}" of cell ${cell} is missing, so the report lacks that image. Paste it into the cell again.`
    );
  });
}

/** In the order of the source. What only looks like a link, in code or a comment, is left out. */
function imageLinks(source: string): ImageLink[] {
  const links: ImageLink[] = [];
  parser.parse(source).iterate({
    enter: ({ name, from, to, node }) => {
      // A definition, `[label]: address`, is where `![text][label]` has its address.
      if (name === 'URL' && ['Image', 'LinkReference'].includes(node.parent!.name)) {
        const bracket = source[from] === '<' ? 1 : 0;
        const address = source.slice(from + bracket, to - bracket);
        links.push({ address: address.replace(/\\([!-/:-@[-`{-~])/g, '$1'), from: from + bracket });
      } else if (name === 'HTMLTag' || name === 'HTMLBlock') {
        for (const match of source.slice(from, to).matchAll(IMG_SOURCE)) {
          const [, before, double, single, bare] = match;
          const start = from + match.index + before.length + (bare ? 0 : 1);
          links.push({ address: double ?? single ?? bare, from: start });
        }
      }
    }
  });
  return links;
}

/** Also the characters that would end a link or an attribute. */
function encoded(name: string): string {
  return encodeURIComponent(name).replace(/[()']/g, sign => `%${sign.charCodeAt(0).toString(16)}`);
}

function decoded(address: string): string {
  try {
    return decodeURIComponent(address);
  } catch {
    // A percent sign that is part of the name, as in `100%.png`.
    return address;
  }
}
