import { existsSync } from 'node:fs';
import path from 'node:path';
import { makeFolder, writeAtomically } from '../../client/fs/files';
import { BridgeError } from '../../protocol';
import { newScript, readScript } from '../../script';
import { defaultMetadata, notebookText } from '../convert/notebook';

/** Start a script with one empty cell, and a notebook with the same. */
export function makePair(base: string, force: boolean): { path: string; pair: string } {
  if (/(?:^|[/\\])$|\.(?:py|ipynb|sync)$/.test(base)) {
    const hint = 'Give a name without an ending: `--base analysis` makes analysis.sync.py.';
    throw new BridgeError('bad_request', `"${base}" cannot be the base of a pair's names.`, hint);
  }
  const [file, pair] = [`${base}.sync.py`, `${base}.sync.ipynb`];
  const taken = [file, pair].find(name => existsSync(name));
  if (taken && !force) {
    const hint = 'Choose another name, or add --force to replace both files.';
    throw new BridgeError('conflict', `${taken} already exists.`, hint);
  }
  const { text, cells, language } = readScript(newScript('percent'), file);
  makeFolder(path.dirname(file));
  writeAtomically(pair, notebookText(cells, defaultMetadata(language), undefined, 'existing'));
  writeAtomically(file, text);
  return { path: file, pair };
}
