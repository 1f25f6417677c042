import { existsSync } from 'node:fs';
import path from 'node:path';

const WINDOWS = process.platform === 'win32';
const NAME = WINDOWS ? 'jupyter-bridge.exe' : 'jupyter-bridge';

/** The program that the setting names, else that of a folder's `.venv`, else the one on PATH. */
export function findProgram(setting: string, folders: string[]): string | undefined {
  const venvs = folders.map(folder => path.join(folder, '.venv', WINDOWS ? 'Scripts' : 'bin'));
  const searched = (process.env.PATH ?? '').split(path.delimiter).filter(path.isAbsolute);
  const candidates = /[\\/]/.test(setting)
    ? [path.resolve(folders[0] ?? '', setting)]
    : [...venvs, ...searched].map(folder => path.join(folder, setting || NAME));
  return candidates.find(existsSync);
}
