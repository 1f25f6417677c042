/** Getting what a run needs, a server and a host, and starting whichever is missing. */

import { statSync } from 'node:fs';
import { basename } from 'node:path';
import { BridgeError, whenBuilt } from '../../protocol';
import { askSupervisor } from '../connections/reach';
import { isSsh } from '../connections/store';
import { Untaken } from '../http/request';
import { asArgument } from '../shell';
import {
  chosenServer,
  locateLocally,
  locateOn,
  type Server,
  type Target,
  Unserved
} from './locate';
import type { Served } from './start';

/** As `locate`, but if no server holds the file, one is started, here or at the end of a tunnel. */
export async function locateOrStart(
  file: string,
  url?: string,
  onNote?: (text: string) => void
): Promise<Served> {
  const chosen = await chosenServer(file, url);
  try {
    return { ...(await (chosen ? locateOn(chosen, file) : locateLocally(file))), started: false };
  } catch (error) {
    if (error instanceof Unserved) {
      checkFile(file);
      return (await import('./start')).ensureServed(file);
    }
    const isDown = error instanceof BridgeError && error.code === 'no_server';
    if (chosen && isDown && (await startRemote(chosen, onNote))) {
      return { ...(await locateOn(chosen, file)), started: true };
    }
    throw error;
  }
}

/** Send a command that needs a host. If none takes it, start the headless one and send it again. */
export async function withHost<T>({ server }: Target, send: () => Promise<T>): Promise<T> {
  try {
    return await send();
  } catch (error) {
    if (!(error instanceof Untaken)) throw error;
  }
  await (await import('./hosts')).startHost(server);
  return send();
}

/** Resolves to whether a server had to be started at the far end of a tunnel. */
export async function startRemote(
  { connection }: Server,
  onNote?: (text: string) => void
): Promise<boolean> {
  if (!connection || !isSsh(connection)) return false;
  let hasWaited = false;
  const tell = (text: string) => ((hasWaited = true), onNote?.(text));
  return (
    (await whenBuilt(() => askSupervisor(connection, 'start'), tell)).result.started || hasWaited
  );
}

/** Before a server is started for nothing. */
export function checkFile(file: string): void {
  const stat = statSync(file, { throwIfNoEntry: false });
  if (!stat) {
    const hint = `Check the name, or create it: jupyter-bridge new ${asArgument(file)}`;
    throw new BridgeError('not_found', `There is no file ${file}.`, hint);
  }
  if (!stat.isFile()) {
    throw new BridgeError('bad_request', `${file} is not a file.`, 'Name a script or an .ipynb.');
  }
  if (basename(file).startsWith('.')) {
    const hint = 'Give it a name that does not start with a dot.';
    throw new BridgeError('not_found', `${file} is hidden, and Jupyter would refuse it.`, hint);
  }
}
