/** From a file on this machine to its path on a server. */

import { realpathSync } from 'node:fs';
import path from 'node:path';
import { BridgeError } from '../../protocol';

/** Resolves links as far as the path exists: an editor's buffer may not be on disk yet. */
export function realPath(file: string): string {
  try {
    return realpathSync.native(file);
  } catch {
    const parent = path.dirname(file);
    return parent === file ? file : path.join(realPath(parent), path.basename(file));
  }
}

/** A path from a drive or a share. An editor on Windows gives these to a command in WSL too. */
const WINDOWS_PATH = /^(?:[a-z]:[\\/]|\\\\)/i;

/** Whether this names a file of another system, which no folder here can hold. */
export function isForeign(file: string): boolean {
  return process.platform !== 'win32' && WINDOWS_PATH.test(file);
}

/** Like `path.resolve`, but through the links by which the shell entered the current folder. */
export function absolutePath(file: string): string {
  const { PWD } = process.env;
  const direct = path.resolve(file);
  const linked = PWD && path.resolve(PWD, file);
  return linked && realPath(linked) === realPath(direct) ? linked : direct;
}

/**
 * The path of the absolute `file` under `root`, or null if it is elsewhere. Links are resolved,
 * except for one that leads out of the root, which Jupyter serves by the link's name.
 */
export function pathUnder(root: string, file: string): string | null {
  const realRoot = realPath(root);
  for (let head = file; ; head = path.dirname(head)) {
    const resolved = path.join(realPath(head), path.relative(head, file));
    const relative = path.relative(realRoot, resolved);
    const parts = relative.split(path.sep);
    if (relative && parts[0] !== '..' && !path.isAbsolute(relative)) return parts.join('/');
    if (head === path.dirname(head)) return null;
  }
}

export function isHidden(serverPath: string): boolean {
  return /(^|\/)\./.test(serverPath);
}

/** The path from the folder that it lies in, as a server writes it. Null if it could leave that. */
export function cleanServerPath(text: string): string | null {
  const parts = text.split(/[\\/]/).filter(part => part && part !== '.');
  return parts.includes('..') || WINDOWS_PATH.test(text) ? null : parts.join('/');
}

export function joinServerPath(...parts: string[]): string {
  return parts.filter(Boolean).join('/');
}

/** Every ending of a file's path, longest first, as a server writes it: with no drive or share. */
export function tails(file: string): string[] {
  const windows = WINDOWS_PATH.test(file);
  const { parse, sep } = windows ? path.win32 : path;
  const full = windows ? path.win32.normalize(file) : absolutePath(file);
  const parts = full.slice(parse(full).root.length).split(sep).filter(Boolean);
  return parts.map((_, start) => parts.slice(start).join('/'));
}

/** Of a server's paths, the one that shares the longest ending with `file`; null if none does. */
export function longestTail(file: string, candidates: string[]): string | null {
  for (const tail of tails(file)) {
    const matches = [...new Set(candidates)].filter(other => `/${other}`.endsWith(`/${tail}`));
    if (matches.length > 1) {
      throw new BridgeError(
        'ambiguous_path',
        `${file} could be any of these on the server: ${matches.sort().join(', ')}.`,
        "Close the notebooks that you do not mean, or name the server's folder: " +
          '`jupyter-bridge connect URL --dir FOLDER`.'
      );
    }
    if (matches.length) return matches[0];
  }
  return null;
}
