/** Which path on a server that is not local stands for a path here. */

import { existsSync } from 'node:fs';
import path from 'node:path';
import { BridgeError, type Status } from '../../protocol';
import {
  absolutePath,
  cleanServerPath,
  isForeign,
  joinServerPath,
  longestTail,
  pathUnder,
  tails
} from '../fs/paths';
import type { Address } from '../http/address';
import { openPaths } from '../http/api';
import { getEntry, hasFile, hasFolder } from '../http/contents';
import type { Connection } from './store';
import { portableName } from '../platform';

/** Null if the file is not in the connected folder. */
export function mappedPath({ folder, dir }: Connection, file: string): string | null {
  const relative = isForeign(file) ? null : pathUnder(folder, absolutePath(file));
  return relative === null ? null : joinServerPath(dir, portableName(relative));
}

/**
 * The file or open notebook that shares the longest ending with `file`. If there is none, the
 * place for a new one: in the folder that does so, or else in the root.
 */
export async function guessPath(server: Address, file: string, status: Status): Promise<string> {
  const endings = tails(file).map(tail => portableName(tail));
  const present = await Promise.all(endings.map(tail => hasFile(server, tail)));
  const found = longestTail(file, [...openPaths(status), ...endings.filter((_, i) => present[i])]);
  if (found !== null) return found;
  if (!endings.length || !existsSync(file)) {
    const message = `Neither this machine nor the server at ${server.url} has ${file}.`;
    throw new BridgeError('not_found', message, 'Check the name, or save the file.');
  }
  const folders = endings.slice(0, -1).map(tail => path.posix.dirname(tail));
  return joinServerPath(await firstFolder(server, folders), endings.at(-1)!);
}

/** Check the server's folder that the user named. It need not exist yet. */
export async function namedFolder(server: Address, text: string): Promise<string> {
  const dir = cleanServerPath(text);
  const hint = "Give --dir a folder's path from the server's root, as JupyterLab shows it.";
  if (dir === null) {
    throw new BridgeError('bad_request', `${text} is outside the server's root.`, hint);
  }
  if (await hasFile(server, dir)) {
    throw new BridgeError('bad_request', `${dir} is a file on the server.`, hint);
  }
  return dir;
}

/**
 * The server's counterpart of the local `folder`, going by the path that a pasted page `shown`,
 * then by the folder's name, then by the open notebooks. Failing those, it is the root.
 */
export async function inferFolder(
  server: Address,
  folder: string,
  shown: string,
  status: Status
): Promise<string> {
  const page = cleanServerPath(shown);
  const entry = page && (await getEntry(server, page));
  if (entry) {
    const named = entry.type === 'directory' && entry.name === path.basename(folder);
    const own = entry.type === 'directory' ? page : page.split('/').slice(0, -1).join('/');
    return named ? page : (folderAbove(page, folder) ?? own);
  }
  // A project often holds a package of its own name, which is not the project's counterpart.
  const namesakes = tails(folder).filter(tail => !existsSync(path.join(folder, tail)));
  const namesake = await firstFolder(server, namesakes);
  if (namesake) return namesake;
  const dirs = [...new Set(openPaths(status).flatMap(open => folderAbove(open, folder) ?? []))];
  if (dirs.length > 1) {
    const names = dirs.sort().map(dir => `/${dir}`);
    throw new BridgeError(
      'ambiguous_path',
      `${folder} could be any of these on the server: ${names.join(', ')}.`,
      'Name the one you mean with --dir.'
    );
  }
  return dirs[0] ?? '';
}

/** What is left of `serverPath` without its longest ending that exists in the local `folder`. */
function folderAbove(serverPath: string, folder: string): string | null {
  const parts = serverPath.split('/');
  const start = parts.findIndex((_, at) => existsSync(path.join(folder, ...parts.slice(at))));
  return start < 0 ? null : parts.slice(0, start).join('/');
}

async function firstFolder(server: Address, candidates: string[]): Promise<string> {
  const present = await Promise.all(candidates.map(candidate => hasFolder(server, candidate)));
  return candidates[present.indexOf(true)] ?? '';
}
