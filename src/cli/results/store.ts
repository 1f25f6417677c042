/** Finding the notebook that holds a file's outputs, here or on a server. */

import { existsSync } from 'node:fs';
import path from 'node:path';
import { readFile } from '../../client/contents';
import {
  type DocumentFile,
  isScript,
  loadNotebook,
  type NotebookFile,
  notebookFrom
} from '../../client/documents';
import type { Target } from '../../client/locate';
import { realPath } from '../../client/paths';
import { OUTPUTS_VERSION } from '../../host/stored';
import { BridgeError } from '../../protocol';
import { isRecord, outputsPath, type Script } from '../../script';

/**
 * The output file of a script on this machine, as an absolute path, since a pair may lie in a
 * folder above. A server knows a link by the file it leads to.
 */
export function storeOf(script: Pick<Script, 'path' | 'metadata'>): { path: string; own: boolean } {
  const [named, { metadata }] = [path.resolve(script.path), script];
  const real = outputsPath({ path: realPath(named), metadata });
  return existsSync(real.path) ? real : outputsPath({ path: named, metadata });
}

/** Undefined if the script has no output file on this machine. */
export function loadLocalStore(script: Script): NotebookFile | undefined {
  return readable(loadNotebook(storeOf(script).path, true));
}

export function serverStorePath(document: DocumentFile, target: Target): string {
  return isScript(document) ? outputsPath({ ...document, path: target.path }).path : target.path;
}

/** Undefined if there is none. An `.ipynb` on this machine is its own. */
export async function loadStore(
  document: DocumentFile,
  target: Target | null
): Promise<NotebookFile | undefined> {
  if (!target?.copy) {
    return isScript(document) ? loadLocalStore(document) : document;
  }
  const file = serverStorePath(document, target);
  const bytes = await readFile(target.server, file);
  if (bytes?.length) return readable(notebookFrom(bytes, file));
  return isScript(document) ? undefined : document;
}

function readable(store: NotebookFile | undefined): NotebookFile | undefined {
  const mark = store?.metadata.jupyter_bridge;
  if (!store || !isRecord(mark) || !(Number(mark.version) > OUTPUTS_VERSION)) return store;
  throw new BridgeError(
    'bad_notebook',
    `${store.path} was written by a newer Jupyter Bridge.`,
    'Upgrade Jupyter Bridge, or delete the file.'
  );
}
