/** Scripts and notebooks on this machine's disk. */

import path from 'node:path';
import { BridgeError } from '../protocol';
import {
  checkSize,
  decodeScript,
  type Encoding,
  isScriptPath,
  type Notebook,
  readNotebook,
  readScript,
  type Script
} from '../script';
import { readIfPresent } from './files';

export interface ScriptFile extends Script {
  readonly bytes: Buffer;
  readonly encoding: Encoding;
}

export interface NotebookFile extends Notebook {
  readonly bytes: Buffer;
}

export type DocumentFile = ScriptFile | NotebookFile;

/** Far more than JupyterLab can open, and well within the longest string that Node can hold. */
const MAX_NOTEBOOK_BYTES = 256 << 20;

/** What a file's name says that it is. One without an extension is a Python script. */
export function kindOf(file: string): 'script' | 'notebook' {
  const extension = path.extname(file).toLowerCase();
  if (extension === '.ipynb') return 'notebook';
  if (!extension || isScriptPath(file)) return 'script';
  throw new BridgeError(
    'bad_request',
    `${file} is neither a script nor a notebook, going by its extension.`,
    'Name an .ipynb file, or a script such as .py, .R, .jl or .sh.'
  );
}

export function loadDocument(file: string): ScriptFile | NotebookFile {
  const document = kindOf(file) === 'script' ? loadScript(file) : loadNotebook(file);
  if (document) return document;
  throw new BridgeError('not_found', `${file} does not exist.`, 'Check the path.');
}

/** The document that a file of this name holds. */
export function documentFrom(bytes: Buffer, file: string): DocumentFile {
  return kindOf(file) === 'script' ? scriptFrom(bytes, file) : notebookFrom(bytes, file);
}

export function isScript(document: ScriptFile | NotebookFile): document is ScriptFile {
  return 'dialect' in document;
}

/** Undefined if there is no such file. */
export function loadScript(file: string): ScriptFile | undefined {
  const bytes = readIfPresent(file, size => checkSize(size, file));
  return bytes && scriptFrom(bytes, file);
}

function scriptFrom(bytes: Buffer, file: string): ScriptFile {
  const { text, encoding } = naming(file, () => decodeScript(bytes));
  return { ...readScript(text, file), bytes, encoding };
}

/** Undefined if there is no such file, or if it is empty and is to be `overwritten`. */
export function loadNotebook(file: string, overwritten = false): NotebookFile | undefined {
  const bytes = readIfPresent(file, size => {
    if (size <= MAX_NOTEBOOK_BYTES) return;
    const message = `${file} is larger than ${MAX_NOTEBOOK_BYTES >> 20} MiB.`;
    throw new BridgeError('too_large', message, 'Clear its largest outputs.');
  });
  if (!bytes || (overwritten && !bytes.length)) return undefined;
  return notebookFrom(bytes, file);
}

export function notebookFrom(bytes: Buffer, file: string): NotebookFile {
  return { ...readNotebook(notebookText(bytes, file), file), bytes };
}

/** Put the file's name in front of an error that only knows the line. */
export function naming<T>(file: string, action: () => T): T {
  try {
    return action();
  } catch (error) {
    if (!(error instanceof BridgeError)) throw error;
    throw new BridgeError(error.code, `${file}: ${error.message}`, error.hint);
  }
}

/** A notebook's new text, in the encoding of its file. */
export function notebookBytes(text: string, old: NotebookFile): Buffer {
  return isUtf16(old.bytes) ? Buffer.from(`\ufeff${text}`, 'utf16le') : Buffer.from(text);
}

/** As PowerShell's `>` writes. */
export function isUtf16(bytes: Buffer): boolean {
  return bytes[0] === 0xff && bytes[1] === 0xfe;
}

function notebookText(bytes: Buffer, file: string): string {
  if (isUtf16(bytes)) return bytes.toString('utf16le', 2);
  const text = bytes.toString();
  const again = text.includes('\ufffd') ? Buffer.from(text) : bytes;
  if (again.equals(bytes)) return text;
  const bad = bytes.findIndex((byte, i) => byte !== again[i]);
  const line = bytes.toString('latin1', 0, bad < 0 ? undefined : bad).split('\n').length;
  const message = `${file}: Line ${line} has bytes that are not valid UTF-8.`;
  throw new BridgeError('bad_encoding', message, 'Save the notebook as UTF-8.');
}
