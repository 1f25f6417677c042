import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import path from 'node:path';
import { isHidden, pathUnder, realPath } from './paths';

const PROJECT_FILES = ['.git', 'pyproject.toml'];

/**
 * The folder that a new server should serve for the absolute `file`: its project, else the
 * current folder if that holds it, else its own. The first two never widen that to the whole
 * home folder or disk, nor put the file behind a hidden folder, which Jupyter would refuse.
 */
export function chooseRoot(file: string, cwd = process.cwd(), home = homedir()): string {
  const real = realPath(file);
  const folders: string[] = [];
  for (let folder = path.dirname(real); ; folder = path.dirname(folder)) {
    const tooWide = folder === realPath(home) || pathUnder(folder, home) !== null;
    if (tooWide || folder === path.dirname(folder) || isHidden(pathUnder(folder, real) ?? '')) {
      break;
    }
    folders.push(folder);
  }
  return (
    folders.find(folder => PROJECT_FILES.some(name => existsSync(path.join(folder, name)))) ??
    folders.find(folder => folder === realPath(cwd)) ??
    path.dirname(real)
  );
}
