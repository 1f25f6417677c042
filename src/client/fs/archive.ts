/** A script's archive in Jupyter's data folder, for when no server runs to be asked. */

import { existsSync, readdirSync, readFileSync } from 'node:fs';
import path from 'node:path';
import type { INotebookContent } from '@jupyterlab/nbformat';
import type { Notebook } from '../../notebook/format';
import { contentOf } from '../../notebook/ipynb/cell';
import type { Archive, ResultContent, ResultInfo } from '../../protocol';
import { revisionOf, writeAtomically } from './files';
import { dataPath } from './folders';
import { realPath } from './paths';

export interface ArchiveSource {
  readonly archive: Archive;
  /** Null if the result has been pruned meanwhile. */
  content(id: string): ResultContent | null | Promise<ResultContent | null>;
  /** Add results that hide the earlier ones of their sources. */
  clear?(results: ResultInfo[]): void | Promise<void>;
}

export interface LocalArchive extends ArchiveSource {
  content(id: string): ResultContent | null;
  /** The output file is the server's own work if it has one of these. */
  readonly revisions?: readonly string[];
}

// The server's `results/archive.py` writes these, and `docs/api.md` has the layout.
const VERSION = 1;
interface Index extends Pick<Archive, 'notebook' | 'epoch'> {
  filed: { revisions?: string[] };
  outputs: string;
  copies: string[];
}
type Result = ResultInfo & { pieces: string[] };

const nameOf = (text: string): string => revisionOf(text).slice(0, 32);
/** A server that has no accounts keeps everything for the user with no name. */
const archives = (): string => dataPath(path.join('jupyter-bridge', 'results', nameOf('')));

/** With `renamed`, a script that has none may get that of one which has gone. */
export function localArchive(script: Notebook, renamed: boolean): LocalArchive | undefined {
  const own = path.join(archives(), nameOf(realPath(path.resolve(script.path))));
  const folder = renamed && !existsSync(own) ? earlierFolder(script) : own;
  const index = folder && read<Index>(path.join(folder, 'index.json'));
  if (!index) return undefined;
  const results = list(folder)
    .flatMap(name => (name.endsWith('.result') && read<Result>(path.join(folder, name))) || [])
    .sort((a, b) => Date.parse(a.time!) - Date.parse(b.time!));
  const file = path.join(path.dirname(script.path), index.outputs);
  const problems = index.copies
    .map(name => path.join(path.dirname(file), name))
    .filter(copy => existsSync(copy))
    .map(copy => ({
      code: 'conflict' as const,
      message: `${file} had cells that ${script.path} lacks. They are kept in ${copy}.`,
      hint: 'Move what you need into the script, then delete that copy.'
    }));
  return {
    archive: { notebook: index.notebook, epoch: index.epoch, results, problems },
    revisions: index.filed.revisions,
    content(id) {
      const { type, pieces } = results.find(result => result.id === id)!;
      try {
        const text = pieces.map(hash => readFileSync(path.join(folder, `${hash}.piece`))).join();
        const items = JSON.parse(`[${text}]`) as unknown[];
        return type === 'code' ? { outputs: items } : { attachments: items[0] };
      } catch {
        return null;
      }
    },
    clear(cleared) {
      const facts = { version: VERSION, time: new Date().toISOString(), pieces: [], size: 0 };
      for (const result of cleared) {
        const text = JSON.stringify({ ...result, ...facts, rich: false, cut: false });
        writeAtomically(path.join(folder, `${nameOf(result.id)}.result`), text);
      }
    }
  };
}

let orphans: { folder: string; origin: string; sources: Set<string> }[] | undefined;

/** A server moves such an archive when it next sees the script. Until then it is only read. */
function earlierFolder({ path: file, content }: Notebook): string | undefined {
  orphans ??= list(archives()).flatMap(name => {
    const folder = path.join(archives(), name);
    const origin = text(path.join(folder, 'script')) ?? '';
    const isGone = !existsSync(origin) && existsSync(path.dirname(origin));
    const index = isGone && read<Index>(path.join(folder, 'index.json'));
    const cells = index ? (index.notebook as INotebookContent).cells : [];
    return index ? { folder, origin, sources: new Set(cells.map(c => contentOf(c).source)) } : [];
  });
  const project = projectOf(realPath(path.resolve(file)));
  return orphans.find(({ origin, sources }) => {
    const shared = content.filter(({ source }) => source && sources.has(source)).length;
    const isAlike = shared > 0 && 4 * shared >= content.length + sources.size;
    return isAlike && path.extname(origin) === path.extname(file) && projectOf(origin) === project;
  })?.folder;
}

/** The top of the file's git repository, or else its own folder. */
function projectOf(file: string): string {
  for (let at = file; at !== path.dirname(at); at = path.dirname(at)) {
    if (existsSync(path.join(at, '.git'))) return at;
  }
  return path.dirname(file);
}

function list(folder: string): string[] {
  try {
    return readdirSync(folder);
  } catch {
    return [];
  }
}

function text(file: string): string | undefined {
  try {
    return readFileSync(file, 'utf8');
  } catch {
    return undefined;
  }
}

/** Undefined if it is missing, damaged or of another version. */
function read<T>(file: string): T | undefined {
  try {
    const value = JSON.parse(text(file) ?? '') as T & { version?: number };
    return value.version === VERSION ? value : undefined;
  } catch {
    return undefined;
  }
}
