/** The formats that a notebook can have, and reading and writing through them. */

import { Buffer } from 'buffer';
import {
  BridgeError,
  type InterpreterRequest,
  IPYNB_EXTENSION,
  MAX_NOTEBOOK_BYTES,
  MAX_SCRIPT_BYTES,
  type ReadSettings
} from '../protocol';
import type { Version } from '../reconcile';
import {
  decodeScript,
  dialectByName,
  type Draft,
  encodeScript,
  isDocumentDialect,
  isScriptPath,
  type Metadata,
  notebookLanguage,
  readText,
  sameCell,
  type Script,
  sha256,
  writeDocument,
  writeScript
} from '../script';
import type { CellDraft, Notebook, NotebookFile, NotebookFormat } from './format';
import { cellIds } from './ids';
import { ipynbContent } from './ipynb/cell';
import { decodeIpynb, type Ipynb, readIpynb } from './ipynb/read';
import { withCells } from './ipynb/write';
import { contentMetadata, withoutVolatile } from './metadata';
import { outputsPath } from './pairing';
import { cellAtLine } from './selection';

const SCRIPT: NotebookFormat = {
  holdsOutputs: false,
  maxBytes: MAX_SCRIPT_BYTES,
  decode: decodeScript,
  encode: encodeScript,
  read(text, path, settings) {
    const script = readText(text, path, settings);
    const content = script.cells.map(({ type, source, metadata }) => ({ type, source, metadata }));
    return { ...script, format: this, content, settings };
  },
  write: (cells, base) =>
    isDocumentDialect(base.dialect)
      ? writeDocument(cells as Draft[], base as Script, base.settings)
      : writeScript(cells as Draft[], base as Script),
  indexAtLine: (notebook, line) => cellAtLine(notebook as Script, line),
  contentMetadata,
  outputsPlace: outputsPath
};

/** A heading such as `# Encoding: ascii` is no coding line. */
const MARKDOWN: NotebookFormat = {
  ...SCRIPT,
  decode: bytes => decodeScript(bytes, false),
  encode: (text, encoding) => encodeScript(text, encoding, false)
};

const IPYNB: NotebookFormat = {
  holdsOutputs: true,
  maxBytes: MAX_NOTEBOOK_BYTES,
  decode: decodeIpynb,
  encode: (text, { name, bom }) => Buffer.from(bom ? `\ufeff${text}` : text, name as 'utf-8'),
  read(text, path) {
    const ipynb = readIpynb(text, path);
    const language = notebookLanguage(path, ipynb.metadata);
    const content = ipynb.cells.map(({ json }) => ipynbContent(json));
    return { ...ipynb, format: IPYNB, content, language, dialect: null, marked: true };
  },
  write: (cells, base) => withCells(base as Ipynb, cells),
  indexAtLine() {
    const hint = 'Choose them by index, name or id, as with --cell SPEC.';
    throw new BridgeError('bad_request', 'The cells of an .ipynb have no line numbers.', hint);
  },
  contentMetadata: withoutVolatile,
  outputsPlace: () => null
};

/** Going by the extension, in any letter case. Whatever no other format claims is a script. */
export function formatOf(path: string): NotebookFormat {
  if (dialectByName(path)) return MARKDOWN;
  return path.toLowerCase().endsWith(IPYNB_EXTENSION) ? IPYNB : SCRIPT;
}

/** Whether the extension is that of a notebook in any format. */
export function isNotebookPath(path: string): boolean {
  return isScriptPath(path) || formatOf(path) !== SCRIPT;
}

/** The same for the formats that people edit as text. */
export function isTextPath(path: string): boolean {
  return isNotebookPath(path) && !formatOf(path).holdsOutputs;
}

export function readNotebook(text: string, path: string, settings?: ReadSettings): Notebook {
  return formatOf(path).read(text, path, settings);
}

export function decodeNotebook<B extends Uint8Array>(
  bytes: B,
  path: string,
  settings?: ReadSettings
): NotebookFile<B> {
  const { text, encoding } = formatOf(path).decode(bytes);
  return { ...readNotebook(text, path, settings), bytes, encoding };
}

/** The bytes of the file once it has these cells. */
export function encodeNotebook(cells: readonly CellDraft[], file: NotebookFile): Uint8Array {
  const text = file.format.write(cells, file);
  return text === file.text ? file.bytes : file.format.encode(text, file.encoding);
}

/** The cells of `version` as drafts for a notebook whose own cells have `keys`. */
export function draftsOf(version: Version, keys: Iterable<string>, base: Notebook): CellDraft[] {
  const indexes = new Map(Array.from(keys, (key, index) => [key, index]));
  return Array.from(version, ([key, cell]) => {
    const at = indexes.get(key) ?? -1;
    const origin = base.cells[at];
    const { type, source, metadata } = sameCell(base.content[at], cell) ? origin : cell;
    return { type, source, metadata, origin };
  });
}

/** The ids that the API gives its cells. Without the file's revision, the text counts as UTF-8. */
export function idsOf({ cells, text }: Notebook, revision?: string | null): string[] {
  return cellIds(cells, revision ?? sha256(text));
}

/** What only the file's text can tell the server. */
export function interpreterFacts(
  path: string,
  metadata: Metadata
): Required<Omit<InterpreterRequest, 'active'>> {
  const { name } = (metadata.kernelspec ?? {}) as { name?: unknown };
  const is_python = notebookLanguage(path, metadata)?.name === 'python';
  return { path, named: typeof name === 'string' ? name : '', is_python };
}
