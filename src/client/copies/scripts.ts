/** Which files of a folder are kept in step. */

import { type Dirent, readdirSync } from 'node:fs';
import path from 'node:path';
import { OUTPUTS_FOLDER } from '../../protocol';
import { isTextPath } from '../../notebook/formats';

export const GENERATED = new Set(['node_modules', '__pycache__', OUTPUTS_FOLDER, 'site-packages']);
export const ENVIRONMENT_MARKS = new Set(['pyvenv.cfg', 'conda-meta']);

export interface Named {
  name: string;
  isFolder: boolean;
}

/** Of a folder's entries, the scripts and the folders that may hold more. */
export function sift<Entry extends Named>(entries: Entry[], wanted = isTextPath): Entry[] {
  if (entries.some(({ name }) => ENVIRONMENT_MARKS.has(name))) return [];
  return entries.filter(
    ({ name, isFolder }) =>
      !name.startsWith('.') && (isFolder ? !GENERATED.has(name) : wanted(name))
  );
}

/**
 * The scripts, or other `wanted` files, under `folder`, nearest first, until `enter` refuses a
 * folder. Links are left out: they may lead anywhere.
 */
export function* localScripts(
  folder: string,
  enter: (folder: string) => boolean,
  wanted = isTextPath
) {
  const queue = [folder];
  for (const parent of queue) {
    if (!enter(parent)) return;
    const entries = list(parent)
      .filter(entry => entry.isFile() || entry.isDirectory())
      .map(entry => ({ name: entry.name, isFolder: entry.isDirectory() }));
    for (const { name, isFolder } of sift(entries, wanted)) {
      if (isFolder) {
        queue.push(path.join(parent, name));
      } else {
        yield path.join(parent, name);
      }
    }
  }
}

/** Empty for a folder that has gone or is closed to us. */
export function list(folder: string): Dirent[] {
  try {
    return readdirSync(folder, { withFileTypes: true });
  } catch {
    return [];
  }
}
