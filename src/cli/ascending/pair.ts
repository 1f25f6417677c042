/** Which half of a pair, `x.sync.py` or `x.sync.ipynb`, a command about the script is for. */

import { locate, type Target, Unserved } from '../../client/locate';
import { BridgeError } from '../../protocol';

/** A pair's notebook, as this machine and as the server name it. */
export interface OpenNotebook {
  file: string;
  target: Target;
}

export function isSyncScript(file: string): boolean {
  return file.endsWith('.sync.py');
}

/**
 * The script's notebook, if that is the half in use. Null if it is the script, as it is when both
 * are open or neither is.
 */
export async function openNotebookOf(
  script: string,
  server: string | undefined
): Promise<OpenNotebook | null> {
  if (!isSyncScript(script)) {
    return null;
  }
  const file = `${script.slice(0, -'py'.length)}ipynb`;
  const [own, paired] = await Promise.allSettled([locate(script, server), locate(file, server)]);
  if (own.status === 'rejected' && own.reason instanceof Unserved) {
    return null;
  }
  if (own.status === 'rejected') {
    throw own.reason;
  }
  if (paired.status === 'rejected') {
    const absent = paired.reason instanceof BridgeError && paired.reason.code === 'not_found';
    if (absent || use(own.value)) {
      return null;
    }
    throw paired.reason;
  }
  return use(paired.value) > use(own.value) ? { file, target: paired.value } : null;
}

/** The file whose kernel is the script's. */
export async function openHalf(file: string, server: string | undefined): Promise<string> {
  return (await openNotebookOf(file, server))?.file ?? file;
}

/** 2 if a tab has it open, 1 if only its kernel lives on, as with no tab or while one reloads. */
function use({ path, status }: Target): number {
  const notebook = status.notebooks.find(other => other.path === path);
  const headless = status.hosts.filter(({ kind }) => kind === 'headless').map(({ id }) => id);
  const inTab = notebook?.hosts.some(id => !headless.includes(id));
  return inTab ? 2 : notebook?.kernel ? 1 : 0;
}
