/** What the laptop's git repository knows. Outside one, or with no git, the answer is nothing. */

import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import path from 'node:path';
import { neutralFolder, programPath } from '../platform';

/** Null if git fails. */
export function git(folder: string, args: string[], input?: string): Buffer | null {
  const { status, stdout } = spawnSync(
    programPath('git'),
    ['-C', path.resolve(folder), '-c', 'core.fsmonitor=false', ...args],
    {
      cwd: neutralFolder(),
      // A partial clone would fetch each object that it is asked about.
      env: { ...process.env, GIT_NO_LAZY_FETCH: '1', GIT_TERMINAL_PROMPT: '0' },
      input,
      maxBuffer: 64 << 20,
      timeout: 20_000,
      windowsHide: true
    }
  );
  return status === 0 ? stdout : null;
}

/** The file as it was last committed. */
export function committed(file: string): Buffer | null {
  const { dir, base } = path.parse(path.resolve(file));
  return git(dir, ['cat-file', 'blob', `HEAD:./${base}`]);
}

export function blobOf(bytes: Buffer): string {
  return createHash('sha1').update(`blob ${bytes.length}\0`).update(bytes).digest('hex');
}

/** Those of these object ids that the repository holds, and so could give back. */
export function heldBlobs(folder: string, blobs: string[]): Set<string> {
  const wanted = blobs.filter(blob => /^[0-9a-f]{40}$/.test(blob));
  const lines = wanted.length
    ? git(folder, ['cat-file', '--batch-check'], `${wanted.join('\n')}\n`)
    : null;
  return new Set(lines?.toString().match(/^\w+(?= blob )/gm));
}

/** Whether a commit on any branch has had a file of this name. */
export function wasCommitted(folder: string, file: string): boolean {
  const args = ['--literal-pathspecs', 'rev-list', '--all', '-1', '--', path.resolve(file)];
  return !!git(folder, args)?.length;
}
