/** What differs between Linux, macOS and Windows. Each decision takes the platform as a parameter. */

import { statSync } from 'node:fs';
import path from 'node:path';

export type Platform = NodeJS.Platform;

export function pathsOf(platform: Platform): typeof path.posix {
  return platform === 'win32' ? path.win32 : path.posix;
}

/**
 * The full path of a program on `PATH`. Given a bare name, Windows would look in the current folder
 * first, and so run a file of a cloned repository. So would any system for a relative entry.
 */
export function findProgram(
  name: string,
  env = process.env,
  platform = process.platform,
  exists = isProgram
): string | undefined {
  const { delimiter, isAbsolute, join } = pathsOf(platform);
  const listed = Object.entries(env).find(([key]) =>
    platform === 'win32' ? key.toUpperCase() === 'PATH' : key === 'PATH'
  );
  const folders = (listed?.[1] ?? '')
    .split(delimiter)
    .map(folder => folder.replace(/^"(.*)"$/, '$1'));
  const names = platform === 'win32' ? [`${name}.exe`, `${name}.cmd`] : [name];
  return folders
    .filter(folder => isAbsolute(folder))
    .flatMap(folder => names.map(each => join(folder, each)))
    .find(file => exists(file));
}

function isProgram(file: string): boolean {
  try {
    const stats = statSync(file);
    return stats.isFile() && (process.platform === 'win32' || (stats.mode & 0o111) !== 0);
  } catch {
    return false;
  }
}
