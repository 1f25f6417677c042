/** Where a report goes, and what it may replace there. */

import path from 'node:path';
import { digest, isDirectory, isSameFile, readIfPresent } from '../../client/fs/files';
import { notebookFrom } from '../../client/fs/notebooks';
import type { Notebook } from '../../notebook/format';
import { formatOf, readNotebook } from '../../notebook/formats';
import { BridgeError } from '../../protocol';
import { type Cell, dialectByName, isRecord, isScriptPath } from '../../script';
import { storeOf } from '../results/store';

export type ReportFormat = 'html' | 'md' | 'ipynb' | 'out.py';

export interface DestinationOptions {
  to?: string;
  output?: string;
  force?: boolean;
}

const FORMATS: [ReportFormat, name: RegExp][] = [
  ['html', /^html?$/],
  ['md', /^(md|markdown)$/],
  ['ipynb', /^(ipynb|notebook)$/],
  ['out.py', /^(out(\.\w+)?|nobook)$/]
];

const SIGNATURE = /<!-- Exported by Jupyter Bridge: (\w+) -->\s*$/;

/** That of `--to`, else the one that the output's extension names, else HTML. */
export function reportFormat({ to, output }: DestinationOptions): ReportFormat {
  if (output === '' || output === '-') {
    const hint = 'Name a file or a folder. To print the outputs, use `show`.';
    throw new BridgeError('bad_request', `"${output}" is no place for a report.`, hint);
  }
  const named = (word = '') => FORMATS.find(([, name]) => name.test(word.toLowerCase()))?.[0];
  const extension = output && !isFolder(output) && /\.((out\.)?\w+)$/.exec(output)?.[1];
  const implied = named(extension ? extension.replace(/^out\./, '') : '') ?? named(extension || '');
  const format = to === undefined ? (extension ? implied : 'html') : named(to.replace(/^\./, ''));
  if (!format) {
    const message = to === undefined ? `${output} names no format.` : `There is no format "${to}".`;
    const hint = 'Give --to html, md, ipynb or out.py. For a plain script, use `convert`.';
    throw new BridgeError('bad_request', message, hint);
  }
  if (!implied || implied === format) return format;
  const hint = `Give it the extension .${format}, or export --to ${implied}.`;
  throw new BridgeError('bad_request', `${output} is no name for a report in ${format}.`, hint);
}

/** The file to write. Throws `conflict` if that would lose someone's work. */
export function destinationOf(
  document: Notebook,
  format: ReportFormat,
  { output, force }: DestinationOptions
): string {
  const { dir, name, ext } = path.parse(document.path);
  const extension = format === 'out.py' && isScriptPath(document.path) ? `out${ext}` : format;
  const named = output !== undefined && !isFolder(output);
  const file = named ? output : path.join(output ?? dir, `${name}.${extension}`);
  const sources = [document.path, storeOf(document).path];
  if (sources.some(source => isSameFile(source, file))) {
    const message = `${file} holds what is being exported, so it cannot be the report.`;
    throw new BridgeError('conflict', message, 'Name another file with --output.');
  }
  const old = readIfPresent(file);
  if (force || !old?.length || isReplaceable(file, old, named)) return file;
  throw new BridgeError(
    'conflict',
    `${file} exists, and is not an earlier export or was edited since.`,
    'Name another file with --output, or replace it with --force.'
  );
}

/** Ends a page with a comment by which a later export knows it as unedited. */
export function signed(text: string): string {
  const body = `${text.trimEnd()}\n\n`;
  return `${body}<!-- Exported by Jupyter Bridge: ${digest(body.replaceAll('\r\n', '\n'))} -->\n`;
}

/** The same for a notebook's metadata. Running it again is no edit. */
export function notebookMark(cells: readonly Cell[]): { exported: string } {
  return { exported: digest(JSON.stringify(cells.map(({ type, source }) => [type, source]))) };
}

/** Naming a page is leave to replace it. Scripts and notebooks are work, and need more. */
function isReplaceable(file: string, old: Buffer, named: boolean): boolean {
  if (isScriptPath(file)) return /\.out\.\w+$/.test(file);
  if (formatOf(file).holdsOutputs) return isExportedNotebook(file, old);
  // Git may have changed its line ends.
  const text = old.toString().replaceAll('\r\n', '\n');
  const signature = SIGNATURE.exec(text);
  const isNotebook = !!dialectByName(file) && readNotebook(text, file).marked;
  return (
    (named && !isNotebook) ||
    (!!signature && signature[1] === digest(text.slice(0, signature.index)))
  );
}

function isExportedNotebook(file: string, bytes: Buffer): boolean {
  try {
    const { metadata, cells } = notebookFrom(bytes, file);
    const mark = metadata.jupyter_bridge;
    return isRecord(mark) && mark.exported === notebookMark(cells).exported;
  } catch {
    return false;
  }
}

function isFolder(output: string): boolean {
  return /[\\/]$/.test(output) || isDirectory(output);
}
