/** Which files a search covers, and which of them may have outputs that only a server has. */

import { localScripts } from '../../client/copies/scripts';
import { isDirectory } from '../../client/files';
import { discover, type Target } from '../../client/locate';
import { absolutePath, pathUnder } from '../../client/paths';
import { probe } from '../../client/probe';
import { isScriptPath } from '../../script';

interface Searched {
  readonly file: string;
  /** Whether the user named it, rather than a folder that holds it. */
  readonly named: boolean;
}

/** Each file once. Reports are left out of folders, since they repeat their scripts. */
export function filesUnder(paths: readonly string[]): Searched[] {
  const wanted = (name: string) =>
    /\.ipynb$/i.test(name) || (isScriptPath(name) && !/\.out\.\w+$/.test(name));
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
export async function activeFiles(): Promise<(file: string) => Target | null> {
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
