/** Remembering which servers this tool started. */

import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { lock } from 'proper-lockfile';
import { BridgeError } from '../../protocol';
import { stateFolder } from '../fs/folders';
import { send } from '../http/request';
import { waitFor } from '../wait';
import { removeRedirectPages } from './browser';
import { type Claim, isRunning, signalIfRunning } from './processes';
import { type LocalServer, localServers } from './records';

/** The time of the server's record tells it from a later one that got the same pid. */
interface Mark {
  writtenMs: number;
  log: string;
}

function markFile({ pid }: Claim): string {
  return path.join(stateFolder(), `server-${pid}.json`);
}

export function markOwned(server: Claim, log: string): void {
  const mark: Mark = { writtenMs: server.writtenMs, log };
  writeFileSync(markFile(server), JSON.stringify(mark), { mode: 0o600 });
}

/** The server's log file if this tool started it, and otherwise null. */
export function ownedLog(server: Claim): string | null {
  try {
    const mark = JSON.parse(readFileSync(markFile(server), 'utf8')) as Mark;
    return mark.writtenMs === server.writtenMs ? mark.log : null;
  } catch {
    return null;
  }
}

function forgetOwned(server: Claim): void {
  const log = ownedLog(server);
  for (const file of log ? [log, markFile(server)] : []) {
    rmSync(file, { force: true });
  }
}

/**
 * Do `work` while no other command holds the lock `name`, by default the one for starting and
 * stopping local servers. A killed holder's lock expires.
 */
export async function exclusively<T>(work: () => Promise<T>, name = 'servers'): Promise<T> {
  const file = path.join(stateFolder(), name);
  const release = await lock(file, {
    realpath: false,
    retries: { retries: 1500, minTimeout: 100, maxTimeout: 100 },
    // If the machine slept and the lock expired, carrying on risks one server too many at worst.
    onCompromised: () => undefined
  }).catch((error: Error) => {
    throw new BridgeError(
      'no_server',
      `Cannot take the lock ${file}.lock: ${error.message}.`,
      'Wait for the other jupyter-bridge command to finish, or end it.'
    );
  });
  try {
    return await work();
  } finally {
    await release().catch(() => undefined);
  }
}

/** How long each way of stopping gets. Shutting kernels down can take a few seconds. */
const STEP_MS = 10_000;

/** Stop the `wanted` servers among those that this tool started. Resolves once they are gone. */
export function stopOwned(wanted: (server: LocalServer) => boolean): Promise<LocalServer[]> {
  return exclusively(async () => {
    const servers = await localServers(server => wanted(server) && ownedLog(server) !== null);
    await Promise.all(servers.map(stopServer));
    return servers;
  });
}

async function stopServer(server: LocalServer): Promise<void> {
  const gone = () => waitFor(() => !isRunning(server.pid), STEP_MS);
  // Asking comes first because on Windows any signal kills outright, and strands the kernels.
  // The server may well hang up before it replies.
  const asked = await send(server, 'api/shutdown', { body: {}, patienceMs: STEP_MS }).then(
    response => !!response.resume(),
    () => false
  );
  let stopped = asked && (await gone());
  for (const signal of ['SIGTERM', 'SIGKILL']) {
    if (!stopped) {
      signalIfRunning(server.pid, signal);
      stopped = await gone();
    }
  }
  if (!stopped) {
    const hint = `End process ${server.pid} yourself.`;
    throw new BridgeError('no_server', `The server at ${server.url} does not stop.`, hint);
  }
  forgetOwned(server);
  removeRedirectPages(server);
}
