/** A report as Markdown, with its images in `figures/` beside it. */

import path from 'node:path';
import { readBundle } from '../../notebook/ipynb/cell';
import { printable } from '../../notebook/outputs/ansi';
import type { MimeBundle, Output } from '../../notebook/outputs/fold';
import {
  fenced,
  joinStreams,
  outputText,
  valueText,
  withoutScripts
} from '../../notebook/outputs/text';
import { isRecord } from '../../script';
import { field } from '../convert/script';
import { type Asset, figureOf } from '../results/assets';
import type { CellResult, Results } from '../results/read';
import { rebased } from './images';

export const FIGURES = 'figures';

/** `folder` is where the report goes. */
export function markdownReport(
  { document, cells }: Results,
  folder: string
): { text: string; figures: Asset[] } {
  const { kernelspec, language_info: info } = document.metadata;
  const language = document.dialect
    ? document.language!.name
    : field(info, 'name') || field(kernelspec, 'language');
  const figures = new Map<string, Asset>();
  const link = (data: MimeBundle): string | undefined => {
    const figure = figureOf(data);
    if (figure) figures.set(figure.name, figure);
    return figure && `${FIGURES}/${figure.name}`;
  };

  const blocks = cells.flatMap(cell => {
    if (cell.type === 'raw') return isForMarkdown(cell) ? [cell.source] : [];
    if (cell.type === 'markdown') {
      return [
        withAttachments(rebased(cell.source, path.dirname(document.path), folder), cell, link)
      ];
    }
    const outputs = joinStreams(cell.outputs).map(output => outputBlock(output, link));
    return [fenced(cell.source, language.replace(/[^\w+#-]/g, '')), ...outputs];
  });
  const text = blocks.filter(block => block.trim()).join('\n\n');
  return { text: `${text}\n`, figures: [...figures.values()] };
}

type Link = (data: MimeBundle) => string | undefined;

function outputBlock(output: Output, link: Link): string {
  const data = 'data' in output ? output.data : {};
  const figure = link(data);
  if (figure) return figure.endsWith('.pdf') ? `[PDF](${figure})` : `![Figure](${figure})`;
  // Markdown would end the HTML at a blank line, and take an indented one for code.
  const html = withoutScripts(valueText(data['text/html'])).trim();
  const tight = /<pre\b/i.test(html)
    ? html.replace(/\n(?=[ \t]*\n)/g, '&#10;')
    : html.replace(/\n\s+/g, '\n');
  const rich = valueText(data['text/markdown']) || valueText(data['text/latex']) || tight;
  return rich.trimEnd() || fenced(printable(outputText(output)), 'text');
}

/** As in nbconvert, a raw cell that names another format is left out. */
function isForMarkdown({ metadata }: CellResult): boolean {
  const format = field(metadata, 'raw_mimetype') || field(metadata, 'format');
  return ['', 'text/markdown', 'text/html'].includes(format);
}

function withAttachments(source: string, { stored }: CellResult, link: Link): string {
  const attachments = isRecord(stored?.json?.attachments) ? stored.json.attachments : {};
  // The longest first, since one name can start with another.
  const names = Object.keys(attachments).sort((a, b) => b.length - a.length);
  return names
    .flatMap(name => [name, encodeURI(name)].map(spelling => [name, `attachment:${spelling}`]))
    .reduce(
      (text, [name, address]) =>
        text.replaceAll(address, () => link(readBundle(attachments[name])) ?? address),
      source
    );
}
