/** V8's compiled code, kept from one process for the next. It can be deleted at any time. */

import * as fs from 'node:fs';
import path from 'node:path';
import { statePath } from '../client/fs/folders';

export interface CodeCache {
  data: Buffer | undefined;
  save(data: Buffer): void;
}

/** Another installation's code may still be in use, and is then made again. */
const KEPT_MS = 24 * 3600 * 1000;

/** V8 does not compare the source, so `name` must change with it. */
export function codeCache(name: string): CodeCache {
  const file = statePath('code', `${name}-${process.versions.v8}`);
  return { data: read(file), save: data => save(file, data) };
}

function read(file: string): Buffer | undefined {
  let descriptor: number | undefined;
  try {
    descriptor = fs.openSync(file, 'r');
    const { uid, mode } = fs.fstatSync(descriptor);
    // It is run as it stands, so nobody else may have written it.
    const own = !process.getuid || (uid === process.getuid() && !(mode & 0o022));
    return own ? fs.readFileSync(descriptor) : undefined;
  } catch {
    return undefined;
  } finally {
    if (descriptor !== undefined) fs.closeSync(descriptor);
  }
}

function save(file: string, data: Buffer): void {
  const folder = path.dirname(file);
  const draft = `${file}.${process.pid}`;
  try {
    fs.mkdirSync(folder, { recursive: true, mode: 0o700 });
    // Flushed, because V8 would crash on what a power cut leaves.
    fs.writeFileSync(draft, data, { flag: 'wx', mode: 0o600, flush: true });
    fs.renameSync(draft, file);
    for (const other of fs.readdirSync(folder).map(name => path.join(folder, name))) {
      if (Date.now() - fs.statSync(other).mtimeMs > KEPT_MS) fs.rmSync(other);
    }
  } catch {
    // The command has done its work, and the next one is only slower.
  }
}
