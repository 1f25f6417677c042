/** Which half of a pair, `x.sync.py` or `x.sync.ipynb`, a command about the script is for. */

import { locate, type Target, Unserved } from '../../client/servers/locate';
import { BridgeError } from '../../protocol';
import { type QueuedRun, queueRun, type RunOptions } from '../run/start';
import { type Synced, syncFile, type SyncOptions } from '../sync';
import type { PairedNotebook } from './notebook';

export function isSyncScript(file: string): boolean {
  return file.endsWith('.sync.py');
}

/**
 * The script's notebook, if that is the half in use. Null if it is the script, as it is when both
 * are open or neither is.
 */
async function pairedNotebookInUse(
  script: string,
  server: string | undefined
): Promise<PairedNotebook | null> {
  if (!isSyncScript(script)) return null;
  const file = `${script.slice(0, -'py'.length)}ipynb`;
  const [own, paired] = await Promise.allSettled([locate(script, server), locate(file, server)]);
  if (own.status === 'rejected' && own.reason instanceof Unserved) return null;
  if (own.status === 'rejected') throw own.reason;
  if (paired.status === 'rejected') {
    const absent = paired.reason instanceof BridgeError && paired.reason.code === 'not_found';
    if (absent || use(own.value)) return null;
    throw paired.reason;
  }
  return use(paired.value) > use(own.value) ? { file, target: paired.value } : null;
}

/** As `syncFile`, to the half in use. */
export async function syncOpenHalf(file: string, options: SyncOptions): Promise<Synced> {
  const paired = await pairedNotebookInUse(file, options.server);
  return paired
    ? (await import('./notebook')).syncToNotebook(file, paired, options)
    : syncFile(file, options);
}

/** As `queueRun`, in the half in use. */
export async function runInOpenHalf(file: string, options: RunOptions): Promise<QueuedRun> {
  const paired = options.fresh ? null : await pairedNotebookInUse(file, options.server);
  return paired
    ? (await import('./notebook')).runInNotebook(file, paired, options)
    : queueRun(file, options);
}

/** The file whose kernel is the script's. */
export async function openHalf(file: string, server: string | undefined): Promise<string> {
  return (await pairedNotebookInUse(file, server))?.file ?? file;
}

/** 2 if a tab has it open, 1 if only its kernel lives on, as with no tab or while one reloads. */
function use({ path, status }: Target): number {
  const notebook = status.notebooks.find(other => other.path === path);
  const headless = status.hosts.filter(({ kind }) => kind === 'headless').map(({ id }) => id);
  const inTab = notebook?.hosts.some(id => !headless.includes(id));
  return inTab ? 2 : notebook?.kernel ? 1 : 0;
}
