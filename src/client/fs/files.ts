/** Reading and writing the user's files, with the system's errors put in the user's terms. */

import * as fs from 'node:fs';
import path from 'node:path';
import { BridgeError } from '../../protocol';
import { realPath } from './paths';
import { pause, replaceFile } from '../platform';

/** How long a write may take. A backup that is older was left by a crash. */
const WRITE_MS = 5000;

/**
 * A file's bytes, or undefined if there is no such file. `check` sees its size first. Jupyter
 * empties a file before it fills it, so a write in progress is waited for.
 */
export function readIfPresent(file: string, check?: (size: number) => void): Buffer | undefined {
  const deadline = Date.now() + WRITE_MS;
  try {
    for (;;) {
      const stats = fs.statSync(file, { throwIfNoEntry: false });
      if (!stats) return undefined;
      // Reading a pipe or a device might never end.
      if (!stats.isFile()) {
        const kind = stats.isDirectory() ? 'a folder' : 'not an ordinary file';
        throw new BridgeError('bad_request', `${file} is ${kind}.`, 'Name a script or a notebook.');
      }
      check?.(stats.size);
      const bytes = fs.readFileSync(file);
      if (isSettled(file, stats) || Date.now() > deadline) return bytes;
      pause(5);
    }
  } catch (error) {
    throw explainFileError(error, 'read', file);
  }
}

/** Whether the file is still as `before` found it, and Jupyter is not writing it. */
function isSettled(file: string, before: fs.Stats): boolean {
  const { dir, base } = path.parse(realPath(path.resolve(file)));
  const backup = path.join(dir, `.~${base}`);
  // `existsSync` also takes a name that the prefix has made too long.
  const made = fs.existsSync(backup) && fs.statSync(backup, { throwIfNoEntry: false })?.ctimeMs;
  if (made && Math.abs(Date.now() - made) < WRITE_MS) return false;
  const after = fs.statSync(file, { throwIfNoEntry: false });
  return after?.size === before.size && after.mtimeMs === before.mtimeMs;
}

/** As `writeAtomically`, but false and with no change unless the file still holds `expected`. */
export function replaceIfUnchanged(
  file: string,
  expected: Buffer | undefined,
  data: Uint8Array
): boolean {
  return writeAtomically(file, data, () => {
    const found = readIfPresent(file);
    return expected && found ? expected.equals(found) : expected === found;
  });
}

/**
 * Replace a file in one step, keeping its permissions and any symbolic link to it. `goAhead` is
 * asked last, after the wait for the disk.
 */
export function writeAtomically(
  file: string,
  data: Uint8Array | string,
  goAhead = (): boolean => true
): boolean {
  const target = realPath(path.resolve(file));
  const temporary = path.join(path.dirname(target), `.jupyter-bridge-${process.pid}-${Date.now()}`);
  let made = false;
  try {
    const old = fs.statSync(target, { throwIfNoEntry: false });
    // A rename asks only for leave to write in the folder.
    if (old) fs.accessSync(target, fs.constants.W_OK);
    const descriptor = fs.openSync(temporary, 'wx', old?.mode);
    made = true;
    try {
      if (old) fs.fchmodSync(descriptor, old.mode);
      if (old && process.getuid?.() === 0) fs.fchownSync(descriptor, old.uid, old.gid);
      fs.writeFileSync(descriptor, data);
      fs.fsyncSync(descriptor);
    } finally {
      fs.closeSync(descriptor);
    }
    const wanted = goAhead();
    if (wanted) replaceFile(temporary, target);
    else fs.rmSync(temporary);
    return wanted;
  } catch (error) {
    if (made) fs.rmSync(temporary, { force: true });
    throw explainFileError(error, 'write', file);
  }
}

/** Make a file, and its folders. Returns false, having changed nothing, if it exists. */
export function createFile(file: string, data: string): boolean {
  makeFolder(path.dirname(file));
  try {
    fs.writeFileSync(file, data, { flag: 'wx' });
    return true;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'EEXIST') return false;
    throw explainFileError(error, 'write', file);
  }
}

export function makeFolder(folder: string): void {
  try {
    fs.mkdirSync(folder, { recursive: true });
  } catch (error) {
    throw explainFileError(error, 'write', folder);
  }
}

/** False if it cannot be looked at: using it as a file then gives the reason. */
export function isDirectory(file: string): boolean {
  try {
    return fs.statSync(file).isDirectory();
  } catch {
    return false;
  }
}

export function isSameFile(a: string, b: string): boolean {
  return realPath(path.resolve(a)) === realPath(path.resolve(b));
}

export function explainFileError(error: unknown, action: 'read' | 'write', file: string): unknown {
  const cannot = (cause: string) => `Cannot ${action} ${file}: ${cause}.`;
  switch ((error as NodeJS.ErrnoException).code) {
    case 'ENOENT':
    case 'ENOTDIR':
    case 'EEXIST':
      return new BridgeError('not_found', cannot('there is no such folder'), 'Check the path.');
    case 'EACCES':
    case 'EPERM':
    case 'EROFS':
    case 'EBUSY':
      return new BridgeError(
        action === 'read' ? 'unauthorized' : 'read_only',
        cannot('permission denied'),
        'Check the permissions of the file and of its folder.'
      );
    case 'ENOSPC':
    case 'EDQUOT':
      return new BridgeError('disk_full', cannot('the disk is full'), 'Free some space.');
    case 'ENAMETOOLONG':
    case 'ELOOP':
      return new BridgeError(
        'bad_request',
        cannot('the path is too long or loops'),
        'Check the path.'
      );
    case 'ERR_FS_FILE_TOO_LARGE':
      return new BridgeError(
        'too_large',
        cannot('it is too large'),
        'Split it into several files.'
      );
    default:
      return error;
  }
}

/** The SHA-256 by which the server names a version of a file. */
export function revisionOf(data: Uint8Array | string): string {
  // Loading the module takes 5 ms, and a local `run` never gets here.
  return process.getBuiltinModule('node:crypto').createHash('sha256').update(data).digest('hex');
}

/** A short file name that stands for `text`. */
export function digest(text: string): string {
  return revisionOf(text).slice(0, 16);
}
