/** Talking to a tunnel's supervisor. */

import { connect, type Socket } from 'node:net';
import { BridgeError } from '../../protocol';
import { readConnection, saveConnection, type SshConnection } from '../connections/store';
import { Unreachable } from '../http/request';
import { greet, readLine } from './handshake';
import type { Answer, RemoteServer, Requests } from './messages';

/** The supervisor gives up sooner on a login or a server's start, and says why. */
const ANSWER_MS = 300_000;

export interface Answered<Name extends keyof Requests> {
  result: Requests[Name];
  /** Open only after `stream`. */
  socket: Socket;
}

export interface AskOptions {
  signal?: AbortSignal;
  /** Nobody asked for this request just now, so it must not repeat a login that was refused. */
  background?: boolean;
}

/** Null if what is on the connection's port, if anything, is not its supervisor. */
export async function askRunning<Name extends keyof Requests>(
  connection: SshConnection,
  request: Name,
  options: AskOptions = {}
): Promise<Answered<Name> | null> {
  const { signal, background } = options;
  const port = Number(new URL(connection.url).port);
  const socket = connect({ host: '127.0.0.1', port, noDelay: true }).on('error', () => undefined);
  const abort = () => socket.destroy();
  signal?.addEventListener('abort', abort);
  const proven = await greet(
    socket,
    connection.ssh.key,
    background ? `${request} background` : request
  );
  const line = proven ? await readLine(socket, ANSWER_MS) : null;
  signal?.removeEventListener('abort', abort);
  const { result, error, passing } = JSON.parse(line ?? '{}') as Answer<Requests[Name]>;
  if (result === undefined || request !== 'stream') socket.destroy();
  if (error) {
    // The same words, as the kind of error that is tried again.
    throw passing ? Object.assign(new Unreachable(connection, ''), error) : BridgeError.from(error);
  }
  if (result === undefined && (proven || signal?.aborted)) {
    throw new Unreachable(connection, 'the tunnel closed');
  }
  return result === undefined ? null : { result, socket };
}

/** Bring the connection up to date: a server that restarted may have another root or base path. */
export async function noteServer(
  connection: SshConnection,
  { secure, base, dir }: RemoteServer
): Promise<void> {
  const url = `${secure ? 'https' : 'http'}://127.0.0.1:${new URL(connection.url).port}${base}`;
  if (url !== connection.url || dir !== connection.dir) {
    (await import('../servers/browser')).removeRedirectPages(connection);
    Object.assign(connection, { url, dir });
    if (readConnection(connection.folder)?.ssh?.key === connection.ssh.key) {
      saveConnection(connection);
    }
  }
}
