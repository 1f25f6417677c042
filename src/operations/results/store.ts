/** Finding the notebook that holds a file's outputs, here or on a server. */

import { existsSync } from 'node:fs';
import path from 'node:path';
import { loadIfPresent, type LocalNotebook, notebookFrom } from '../../client/fs/notebooks';
import { realPath } from '../../client/fs/paths';
import { readSettings } from '../../client/fs/settings';
import { readFile } from '../../client/http/contents';
import type { Target } from '../../client/servers/locate';
import type { Notebook, OutputsPlace } from '../../notebook/format';
import { formatOf } from '../../notebook/formats';
import { checkOutputFile } from '../../notebook/output-file';

/**
 * The output file of a script on this machine, as an absolute path, since a pair may lie in a
 * folder above. A server knows a link by the file it leads to.
 */
export function storeOf(script: Pick<Notebook, 'path' | 'metadata'>): OutputsPlace {
  const [named, { metadata }] = [path.resolve(script.path), script];
  const placeOf = (path: string) =>
    formatOf(path).outputsPlace({ path, metadata, settings: readSettings(path) }) ?? {
      path,
      own: false
    };
  const real = placeOf(realPath(named));
  return existsSync(real.path) ? real : placeOf(named);
}

/** Undefined if the script has no output file on this machine. */
export function loadLocalStore(
  script: Pick<Notebook, 'path' | 'metadata'>
): LocalNotebook | undefined {
  const store = loadIfPresent(storeOf(script).path);
  if (store) checkOutputFile(store);
  return store;
}

export function serverStorePath(document: Notebook, { path }: Target): string {
  return document.format.outputsPlace({ ...document, path })?.path ?? path;
}

/** Undefined if there is none. An `.ipynb` on this machine is its own. */
export async function loadStore(
  document: LocalNotebook,
  target: Target | null
): Promise<LocalNotebook | undefined> {
  const itself = document.format.holdsOutputs ? document : undefined;
  if (!target?.copy) return itself ?? loadLocalStore(document);
  const file = serverStorePath(document, target);
  const bytes = await readFile(target.server, file);
  if (!bytes?.length) return itself;
  const store = notebookFrom(bytes, file);
  checkOutputFile(store);
  return store;
}
