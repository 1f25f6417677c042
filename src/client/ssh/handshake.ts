/**
 * How a command and a tunnel's supervisor prove themselves to each other on the forwarded port.
 * Any process can take that port once the supervisor has died, so each connection starts with
 * this, and only then carries a token. The proofs cover the port, so they cannot be relayed.
 */

import { createHmac, randomBytes, timingSafeEqual } from 'node:crypto';
import type { Socket } from 'node:net';

/** No HTTP or TLS client starts with this byte. */
export const GREETING = '\0';

const PROOF_MS = 5000;
const MAX_LINE = 1 << 16;

/** As the command: resolves to whether the other end is the supervisor, and if so sends `request`. */
export async function greet(socket: Socket, key: string, request: string): Promise<boolean> {
  const nonce = randomBytes(16).toString('hex');
  socket.write(`${GREETING}${nonce}\n`);
  const [given, challenge] = (await readLine(socket, PROOF_MS))?.split(' ') ?? [];
  if (!challenge || !matches(given, proof(key, 'supervisor', socket.remotePort, nonce))) {
    return false;
  }
  socket.write(`${proof(key, 'command', socket.remotePort, challenge)} ${request}\n`);
  return true;
}

/** As the supervisor: resolves to the request's words, or to null if it is not from one of our commands. */
export async function receive(socket: Socket, key: string): Promise<string[] | null> {
  const nonce = (await readLine(socket, PROOF_MS))?.slice(GREETING.length) ?? '';
  const challenge = randomBytes(16).toString('hex');
  socket.write(`${proof(key, 'supervisor', socket.localPort, nonce)} ${challenge}\n`);
  const [given, ...request] = (await readLine(socket, 6 * PROOF_MS))?.split(' ') ?? [];
  const expected = proof(key, 'command', socket.localPort, challenge);
  return request.length && matches(given, expected) ? request : null;
}

/** Null if the socket ends or stays silent first. The two sides take turns, so no more follows. */
export function readLine(socket: Socket, limitMs: number): Promise<string | null> {
  return new Promise(resolve => {
    let bytes = Buffer.alloc(0);
    const finish = (line: string | null) => {
      clearTimeout(timer);
      socket.off('data', onData).off('close', giveUp).pause();
      resolve(line);
    };
    const giveUp = () => finish(null);
    const onData = (data: Buffer) => {
      bytes = Buffer.concat([bytes, data]);
      if (bytes.includes('\n') || bytes.length > MAX_LINE) finish(bytes.toString().split('\n')[0]);
    };
    const timer = setTimeout(giveUp, socket.destroyed ? 0 : limitMs);
    socket.on('data', onData).on('close', giveUp).resume();
  });
}

function proof(key: string, role: string, port: number | undefined, nonce: string): string {
  return createHmac('sha256', key).update(`${role} ${port} ${nonce}`).digest('hex');
}

function matches(given: string, expected: string): boolean {
  const [a, b] = [Buffer.from(given), Buffer.from(expected)];
  return a.length === b.length && timingSafeEqual(a, b);
}
