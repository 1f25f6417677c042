/** Changing a file without losing a change that someone else makes at the same time. */

import { accessSync, constants } from 'node:fs';
import path from 'node:path';
import { BridgeError } from '../../protocol';
import { exclusively } from '../servers/owned';
import { digest, replaceIfUnchanged } from './files';
import { stateFolder } from './folders';
import { realPath } from './paths';

export interface Change {
  /** The bytes that it was made from; undefined if there was no file. */
  readonly before: Buffer | undefined;
  readonly after: Buffer;
}

const ATTEMPTS = 5;

/**
 * Write what `change` makes of the file. Our commands take turns. An editor does not, so the file
 * is read again just before the write, and if it differs, `change` is called again.
 */
export function commit<T extends Change>(file: string, change: () => T): Promise<T> {
  const work = async (): Promise<T> => {
    for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
      const result = change();
      const { before, after } = result;
      if (before?.equals(after) || replaceIfUnchanged(file, before, after)) return result;
    }
    const hint = 'Try again once nothing else is writing it.';
    throw new BridgeError('conflict', `${file} keeps changing.`, hint);
  };
  return canLock() ? exclusively(work, `edit-${digest(realPath(path.resolve(file)))}`) : work();
}

/** An agent's sandbox may allow no writes under the home folder. */
function canLock(): boolean {
  try {
    accessSync(stateFolder(), constants.W_OK);
    return true;
  } catch {
    return false;
  }
}
