/** The life of a headless host's process. */

import { setTimeout as sleep } from 'node:timers/promises';
import { Unreachable } from '../client/http/request';
import type { Server } from '../client/servers/locate';
import { isRunning } from '../client/servers/processes';
import { waitFor } from '../client/wait';
import { BridgeError } from '../protocol';
import { HeadlessHost } from './host';

const CONNECT_MS = 30_000;
/** Long enough for a laptop to find another network. Runs go on without their host anyway. */
const RECONNECT_MS = 120_000;
const LOOK_MS = 250;
const CLOSE_MS = 8000;

export interface ServeOptions {
  idleMs: number;
  /** Looked at several times a second. */
  isWanted(): boolean;
  /** The server has let the host in. */
  ready(): void;
  warn(text: string): void;
}

/** Resolves to why it ended. The caller must end the process, as Jupyter's library keeps timers. */
export async function serve(
  server: Server,
  { idleMs, isWanted, ready, warn }: ServeOptions
): Promise<'idle' | 'stopped' | 'server_gone'> {
  // That library logs to standard output, and nothing that a user needs.
  console.log = console.info = console.debug = console.warn = () => undefined;
  const headless = new HeadlessHost(server, warn);
  const { rpc } = headless.host;
  await waitFor(() => rpc.connected || headless.failure, CONNECT_MS, 10);
  if (!rpc.connected) throw refusal(server, headless.failure);
  // The reply comes after the server has taken in the greeting.
  await rpc.call('claim', { command: '' });
  ready();

  let connectedAt = performance.now();
  const ending = () => {
    const now = performance.now();
    if (rpc.connected) {
      connectedAt = now;
    } else if (now - connectedAt > RECONNECT_MS || (server.pid && !isRunning(server.pid))) {
      return 'server_gone';
    }
    if (headless.isBusy) headless.usedAt = now;
    return !isWanted() ? 'stopped' : now - headless.usedAt > idleMs ? 'idle' : null;
  };
  const reason = (await waitFor(ending, Infinity, LOOK_MS))!;
  await Promise.race([headless.close(), sleep(CLOSE_MS)]);
  return reason;
}

function refusal(server: Server, failure: unknown): BridgeError {
  if (failure instanceof BridgeError) return failure;
  const cause = failure instanceof Error ? failure.message : 'no reply';
  return /\b40[13]$/.test(cause)
    ? new BridgeError(
        'unauthorized',
        `The Jupyter server at ${server.url} does not let this user run code.`,
        "Ask the server's administrator for that permission."
      )
    : new Unreachable(server, cause, 'Check that any proxy in front of it passes WebSockets on.');
}
