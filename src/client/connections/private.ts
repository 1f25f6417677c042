/** Versioned files in the user's own configuration, which nobody else can read. */

import * as fs from 'node:fs';
import path from 'node:path';
import { BridgeError } from '../../protocol';
import { configFolder } from '../folders';

const VERSION = 1;

export function privatePath(...parts: string[]): string {
  return path.join(configFolder(), 'jupyter-bridge', ...parts);
}

/** Null if there is no such file. Throws if it cannot be trusted or understood. */
export function readPrivate<T>(file: string, isValid: (value: Partial<T>) => boolean): T | null {
  const stats = fs.statSync(file, { throwIfNoEntry: false });
  if (!stats) {
    return null;
  }
  // Windows has no modes; there the user's profile folder is private.
  if (process.getuid && (stats.uid !== process.getuid() || stats.mode & 0o077)) {
    const hint = 'If you trust what it holds, run `chmod 600` on it. Otherwise delete it.';
    throw new BridgeError('unauthorized', `${file} is not private to you.`, hint);
  }
  const value = parse(fs.readFileSync(file, 'utf8'));
  if (Number(value?.version) > VERSION) {
    const message = `${file} was written by a newer Jupyter Bridge.`;
    throw new BridgeError('bad_request', message, 'Upgrade Jupyter Bridge, or delete the file.');
  }
  if (value?.version !== VERSION || !isValid(value as Partial<T>)) {
    throw new BridgeError('bad_request', `${file} is damaged.`, 'Delete it, and connect again.');
  }
  return value as T;
}

export function writePrivate(file: string, value: object): void {
  writePrivateBytes(file, `${JSON.stringify({ ...value, version: VERSION }, null, 2)}\n`);
}

/** In one step, so that a reader never sees half of it. */
export function writePrivateBytes(file: string, data: Uint8Array | string): void {
  const temporary = `${file}.${process.pid}.tmp`;
  try {
    if (fs.mkdirSync(path.dirname(file), { recursive: true, mode: 0o700 })) {
      // People keep their Jupyter configuration in a repository of dotfiles.
      fs.writeFileSync(privatePath('.gitignore'), '*\n', { mode: 0o600 });
    }
    fs.writeFileSync(temporary, data, { mode: 0o600, flush: true });
    fs.renameSync(temporary, file);
  } catch (error) {
    if (fs.existsSync(temporary)) {
      fs.rmSync(temporary);
    }
    const { code } = error as NodeJS.ErrnoException;
    throw new BridgeError(
      code === 'ENOSPC' || code === 'EDQUOT' ? 'disk_full' : 'read_only',
      `Cannot write ${file} (${code}).`,
      'Make room or allow it, or set JUPYTER_CONFIG_DIR to a folder of yours.'
    );
  }
}

function parse(text: string): { version?: unknown } | null {
  try {
    return JSON.parse(text) as object | null;
  } catch {
    // The parser's message would quote the text, secrets included.
    return null;
  }
}
