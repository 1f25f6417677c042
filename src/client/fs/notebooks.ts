/** Notebooks on this machine's disk. */

import path from 'node:path';
import type { Notebook, NotebookCell, NotebookFile, NotebookFormat } from '../../notebook/format';
import { formatOf, isNotebookPath } from '../../notebook/formats';
import { cellIds } from '../../notebook/ids';
import { BridgeError } from '../../protocol';
import { checkSize } from '../../script';
import { readIfPresent, revisionOf } from './files';
import { readSettings } from './settings';

export type LocalNotebook = NotebookFile<Buffer>;

/** The format that a file's name gives it. One without an extension is a Python script. */
export function checkedFormat(file: string): NotebookFormat {
  if (!path.extname(file) || isNotebookPath(file)) return formatOf(file);
  throw new BridgeError(
    'bad_request',
    `${file} is neither a script nor a notebook, going by its extension.`,
    'Name an .ipynb file, a script such as .py, .R or .jl, or a document such as .md or .qmd.'
  );
}

export function loadNotebook(file: string): LocalNotebook {
  const bytes = readBytes(file);
  if (bytes) return notebookFrom(bytes, file);
  throw new BridgeError('not_found', `${file} does not exist.`, 'Check the path.');
}

/** Undefined if there is no such file, or if it is empty where its format cannot be. */
export function loadIfPresent(file: string): LocalNotebook | undefined {
  const bytes = readBytes(file);
  return bytes && (bytes.length || !formatOf(file).holdsOutputs)
    ? notebookFrom(bytes, file)
    : undefined;
}

export function notebookFrom(bytes: Buffer, file: string): LocalNotebook {
  const format = checkedFormat(file);
  const { text, encoding } = naming(file, () => format.decode(bytes));
  return { ...readAs(text, file), bytes, encoding };
}

/** A text that stands for a file on this machine, as an editor's does. */
export function readAs(text: string, file: string): Notebook {
  const settings = readSettings(file);
  return { ...formatOf(file).read(text, file, settings), settings };
}

/** Each cell with the id that `cells` prints. */
export function withIds({ cells, bytes }: LocalNotebook): (NotebookCell & { id: string })[] {
  const ids = cellIds(cells, revisionOf(bytes));
  return cells.map((cell, index) => ({ ...cell, id: ids[index] }));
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

function readBytes(file: string): Buffer | undefined {
  const { maxBytes, holdsOutputs } = checkedFormat(file);
  return readIfPresent(file, size => {
    if (!holdsOutputs) checkSize(size, file);
    if (size <= maxBytes) return;
    const message = `${file} is larger than ${maxBytes >> 20} MiB.`;
    throw new BridgeError('too_large', message, 'Clear its largest outputs.');
  });
}
