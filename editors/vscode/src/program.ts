import { existsSync, readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import path from 'node:path';

const WINDOWS = process.platform === 'win32';
const NAME = WINDOWS ? 'jupyter-bridge.exe' : 'jupyter-bridge';

/** The program that the setting names, else that of a folder's `.venv`, else the one on PATH, else that of `setup`. */
export function findProgram(setting: string, folders: string[]): string | undefined {
  const venvs = folders.map(folder => path.join(folder, '.venv', WINDOWS ? 'Scripts' : 'bin'));
  const searched = (process.env.PATH ?? '').split(path.delimiter).filter(path.isAbsolute);
  const candidates = /[\\/]/.test(setting)
    ? [path.resolve(folders[0] ?? '', setting)]
    : [...venvs, ...searched].map(folder => path.join(folder, setting || NAME));
  return [...candidates, ...(setting ? [] : installed())].find(existsSync);
}

function installed(): string[] {
  const data = process.env.XDG_DATA_HOME || path.join(homedir(), '.local/share');
  const record = path.join(data, 'jupyter-bridge/program');
  const recorded = existsSync(record) ? [readFileSync(record, 'utf8').trim()] : [];
  return [...recorded, path.join(homedir(), '.local/bin', NAME)];
}
