/** Remembering which servers this tool started. */

import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { lock } from 'proper-lockfile';
import { BridgeError } from '../protocol';
import { stateFolder } from './folders';
import type { Claim } from './processes';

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

export function forgetOwned(server: Claim): void {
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
