import { type Cell, isRecord, type Metadata, sameJSON, without } from '../cell';
import { DATABRICKS_HEADER } from '../dialects/databricks';
import { formatHeader } from '../read/header';
import { parse, readScript } from '../read/parse';
import type { DialectName, Script } from '../script';
import { languageOf, python } from '../syntax/languages';
import { TextBuilder } from '../text/lines';
import { writeScript } from './write';

export interface NewScriptOptions {
  /** Declare an `.ipynb` of the same name as the script's pair. */
  readonly pair?: boolean;
  /** The script's path, which gives its language. Python by default. */
  readonly path?: string;
  /** What it starts with, in place of one empty cell. */
  readonly cells?: readonly Cell[];
}

/** The text of a new script. */
export function newScript(
  markers: 'percent' | 'block',
  { pair = false, path = 'script.py', cells }: NewScriptOptions = {}
): string {
  const extension = path.slice(path.lastIndexOf('.') + 1);
  const formats = `ipynb,${extension}${markers === 'percent' ? ':percent' : ''}`;
  const cell: Cell = {
    type: 'code',
    source: '',
    metadata: markers === 'block' ? { name: 'main' } : {}
  };
  return createScript(cells ?? [cell], path, markers, pair ? { jupytext: { formats } } : undefined);
}

/** The text of a script with these cells, under a header if there is `metadata` to put in one. */
export function createScript(
  cells: readonly Cell[],
  path: string,
  dialect: DialectName,
  metadata?: Metadata
): string {
  const header = headerLines(path, dialect, metadata).map(line => `${line}\n`);
  return fill(header.join(''), cells, path, dialect);
}

/** The same script in another dialect. Its header and line ends stay, as far as they can. */
export function changeDialect(script: Script, dialect: DialectName): string {
  const { bom, lines, header, syntax } = parse(script.text, script.path);
  const { block, jupyter, databricks, metadata } = header;
  const out = new TextBuilder(lines);
  out.copy(0, databricks >= 0 ? databricks : (block?.from ?? header.end));
  if (block && jupyter && metadata && sameJSON(metadata, declaring(dialect, metadata))) {
    out.addAll(signature(dialect, syntax.sign));
    out.copy(block.from, block.from + 1);
    out.copy(jupyter.from, jupyter.to);
    out.copy(block.to - 1, block.to);
  } else {
    out.addAll(headerLines(script.path, dialect, metadata));
  }
  // With no header, a blank line that is removed again carries the line ends over.
  const text = fill(out.length ? out.toString() : lines.end(0), script.cells, script.path, dialect);
  return (bom ? '\ufeff' : '') + (out.length ? text : text.replace(/^(?:\r\n?|\n)/, ''));
}

function signature(dialect: DialectName, sign: string): string[] {
  return dialect === 'databricks' ? [`${sign} ${DATABRICKS_HEADER}`] : [];
}

function fill(header: string, cells: readonly Cell[], path: string, dialect: DialectName): string {
  const drafts = cells.map(({ type, source, metadata }) => ({ type, source, metadata }));
  return writeScript(drafts, readScript(header, path), dialect);
}

function headerLines(path: string, dialect: DialectName, metadata: Metadata | undefined): string[] {
  const { comment: sign, pythonic } = languageOf(path) ?? python;
  const lines = signature(dialect, sign);
  // Only Python is read as paragraphs without a header that says so.
  const needed = metadata ?? (dialect === 'light' && !pythonic ? {} : undefined);
  return needed ? [...lines, ...formatHeader(declaring(dialect, needed), sign)] : lines;
}

/** The metadata without what would make a script of this dialect be read as another. */
function declaring(dialect: DialectName, metadata: Metadata): Metadata {
  if (!isRecord(metadata.jupytext)) return metadata;
  const jupytext = { ...without(metadata.jupytext, 'text_representation') };
  if (typeof jupytext.formats === 'string') {
    const suffix = dialect === 'percent' || dialect === 'light' ? `:${dialect}` : '';
    jupytext.formats = jupytext.formats.replace(/:(?:percent|hydrogen|light)\b/, suffix);
  }
  return Object.keys(jupytext).length ? { ...metadata, jupytext } : without(metadata, 'jupytext');
}
