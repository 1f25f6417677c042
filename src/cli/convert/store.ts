/** Keeping what a script cannot hold in its output file. */

import path from 'node:path';
import { OUTPUTS_VERSION } from '../../host/stored';
import { sameJSON } from '../../reconcile';
import type { Script } from '../../script';
import { createFile, isSameFile, makeFolder, writeAtomically } from '../../client/files';
import { loadLocalStore, storeOf } from '../results/store';
import { note } from '../terminal';
import { type Content, hasResults } from './content';
import { defaultMetadata, notebookText } from './notebook';

/**
 * Store the outputs, attachments and other metadata of `content`, which came from the file `from`
 * and whose cells are those of `script`. Returns the path of the output file, if there is one.
 */
export function storeResults(
  script: Script,
  content: Content,
  from: string,
  isNew: boolean
): string | null {
  const { path: file, own } = storeOf(script);
  if (isSameFile(file, from)) return file;
  const base = loadLocalStore(script);
  if (base && !own && isNew) {
    note(`${script.path} is paired with ${file}, which already exists and was left as it is.`);
    return null;
  }
  const items = content.items.map((item, i) => ({ ...item, metadata: script.cells[i].metadata }));
  // With `jupytext`, Jupytext would take our file for one half of a pair.
  const { jupytext, ...metadata } = { ...base?.metadata, ...content.metadata };
  const known = { ...defaultMetadata(script.language), ...script.metadata };
  const needed =
    Object.entries(metadata).some(([key, value]) => !sameJSON(value, known[key])) ||
    items.some(
      ({ stored, metadata }) =>
        stored && (hasResults(stored) || !sameJSON(stored.metadata, metadata))
    );
  if (!base && !needed) return null;

  const mark = own
    ? { jupyter_bridge: { version: OUTPUTS_VERSION } }
    : { jupytext: base?.metadata.jupytext ?? script.metadata.jupytext };
  const text = notebookText(items, { ...metadata, ...mark }, base, 'incoming');
  if (own) createFile(path.join(path.dirname(file), '.gitignore'), '*\n');
  else makeFolder(path.dirname(file));
  if (text !== base?.text) writeAtomically(file, text);
  return file;
}
