/** Where images and large outputs are put for a reader, outside the project. */

import * as fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { writeAtomically } from '../../client/files';
import { stateFolder } from '../../client/folders';
import type { Asset } from './assets';

const KEPT_MS = 7 * 24 * 3600 * 1000;

let folder: string | undefined;

/** The absolute path of a file with these bytes. */
export function cacheAsset({ name, bytes }: Asset): string {
  const file = path.join((folder ??= openCache()), name);
  if (fs.statSync(file, { throwIfNoEntry: false })?.size === bytes.length) {
    fs.utimesSync(file, new Date(), new Date());
  } else {
    writeAtomically(file, bytes);
  }
  return file;
}

function openCache(): string {
  try {
    const cache = path.join(stateFolder(), 'outputs');
    fs.mkdirSync(cache, { recursive: true, mode: 0o700 });
    fs.accessSync(cache, fs.constants.W_OK);
    prune(cache);
    return cache;
  } catch {
    // An agent's sandbox may allow no writes under the home folder.
    return fs.mkdtempSync(path.join(os.tmpdir(), 'jupyter-bridge-'));
  }
}

function prune(cache: string): void {
  for (const name of fs.readdirSync(cache)) {
    const file = path.join(cache, name);
    const used = fs.statSync(file, { throwIfNoEntry: false })?.mtimeMs ?? 0;
    if (Date.now() - used > KEPT_MS) fs.rmSync(file, { force: true });
  }
}
