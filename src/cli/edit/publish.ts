/** Bringing an edit that is on disk to the server and the page, if there is one. */

import { command, openPaths } from '../../client/api';
import { deliver } from '../../client/copies/deliver';
import { locate, type Target, Unserved } from '../../client/locate';
import { BridgeError } from '../../protocol';

/** A frozen tab takes the edit from the file when it wakes, so it is not waited for. */
const PATIENCE_MS = 5000;

/** Null if there is no server. One that should be there and cannot be used is noted. */
export async function findServer(
  file: string,
  url: string | undefined,
  notes: string[]
): Promise<Target | null> {
  try {
    return await locate(file, url);
  } catch (error) {
    if (!(error instanceof BridgeError)) throw error;
    if (!(error instanceof Unserved))
      notes.push(`Only the local file was edited. ${error.message}`);
    return null;
  }
}

/** Resolves to whether a page now shows the file. The edit is saved, so nothing here fails it. */
export async function publish(file: string, target: Target, notes: string[]): Promise<boolean> {
  const { server, path, status, copy } = target;
  if (copy !== 'mapped' && !openPaths(status).includes(path)) return false;
  const signal = copy ? undefined : AbortSignal.timeout(PATIENCE_MS);
  try {
    const { reply, remarks } = await deliver(file, target, {}, fields =>
      command(server, 'sync', { path, client: 'cli', ...fields }, signal)
    );
    notes.push(...remarks);
    if (reply.conflicts.length) {
      notes.push('The file replaced an edit made in the page, which can be restored there.');
    }
    return reply.open;
  } catch (error) {
    if (signal?.aborted) notes.push('The edit is saved, but the page has not answered yet.');
    else if (!(error instanceof BridgeError)) throw error;
    else
      notes.push(`The edit is saved, but did not reach the page. ${error.message} ${error.hint}`);
    return false;
  }
}
