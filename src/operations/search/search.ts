/** Searching the sources and outputs of many notebooks. */

import { localScripts } from '../../client/copies/scripts';
import { isDirectory } from '../../client/fs/files';
import { absolutePath, pathUnder } from '../../client/fs/paths';
import { discover, probe, type Target } from '../../client/servers/locate';
import { formatOf, isNotebookPath } from '../../notebook/formats';
import { BridgeError } from '../../protocol';
import { dialectByName } from '../../script';
import type { Context, Failure } from '../context';
import { resultsFrom } from '../results/read';
import { compile, findMatches, type Match, type Part, type PatternOptions } from './match';

export interface SearchOptions extends PatternOptions, Context {
  in?: Part;
  max: number;
  /** Every match, and each line whole. */
  full?: boolean;
  /** Whether to look in a file that was found. */
  isWanted?(file: string): boolean;
}

/** `error` is that of the first named file which could not be read. Those in folders give notes. */
export async function searchFiles(text: string, paths: readonly string[], options: SearchOptions) {
  const pattern = compile(text, options);
  const parts: Part[] = options.in ? [options.in] : ['source', 'output'];
  const limit = options.full ? Infinity : options.max;
  const serverOf = options.in === 'source' ? () => null : await activeFiles();
  const matches: Match[] = [];
  const notes: string[] = [];
  let [total, files] = [0, 0];
  let failure: Failure | undefined;

  for (const { file, named } of filesUnder(paths.length ? paths : ['.'])) {
    if (options.signal?.aborted) {
      notes.push(`The search was stopped before ${file}.`);
      break;
    }
    if (options.isWanted?.(file) === false) continue;
    const results = await resultsFrom(file, serverOf(file)).catch((error: unknown) => {
      if (!(error instanceof BridgeError)) throw error;
      const { code, message, hint } = error;
      if (named && !failure) failure = { code, message, hint };
      else notes.push(`Skipped: ${message}`);
    });
    // A README is no notebook.
    if (!results || (!named && dialectByName(file) && !results.document.marked)) continue;
    const found = findMatches(results, pattern, parts, !!options.full);
    for (const match of found.slice(0, limit - matches.length)) matches.push(match);
    notes.push(...results.notes);
    total += found.length;
    files++;
  }

  return { matches, total, files, notes, error: failure };
}

interface Searched {
  readonly file: string;
  /** Whether the user named it, rather than a folder that holds it. */
  readonly named: boolean;
}

/** Each file once. Reports are left out of folders, since they repeat their scripts. */
function filesUnder(paths: readonly string[]): Searched[] {
  const wanted = (name: string) =>
    isNotebookPath(name) && (formatOf(name).holdsOutputs || !/\.out\.\w+$/.test(name));
  const found = paths.flatMap((path): Searched[] =>
    isDirectory(path)
      ? [...localScripts(path, () => true, wanted)].sort().map(file => ({ file, named: false }))
      : [{ file: path, named: true }]
  );
  return [...new Map(found.map(searched => [absolutePath(searched.file), searched])).values()];
}

/**
 * Gives the local server on which a file is open or has a kernel, or null. Each server is asked
 * once, so the number of files costs no requests.
 */
async function activeFiles(): Promise<(file: string) => Target | null> {
  const probes = (await probe(await discover())).filter(({ status }) => status?.notebooks.length);
  return file => {
    for (const { server, status } of probes) {
      const path = pathUnder(server.root, absolutePath(file));
      if (path && status?.notebooks.some(notebook => notebook.path === path)) {
        return { server, status, path };
      }
    }
    return null;
  };
}
