/**
 * Many connections over one `ssh` session's pipes. Unlike `ssh -L`, this needs no port to be known
 * before logging in, so one login serves to find the server and to reach it, wherever it moves.
 *
 * A frame is a byte for its kind, then its channel and its length as 32-bit numbers, then that
 * many bytes. `agent/relay.py` is the other end.
 */

import type { Socket } from 'node:net';
import { BridgeError, type ErrorInfo } from '../../protocol';
import { placeOf, type SshRoute } from '../connections/store';
import { type Ssh, tunnelDown } from './launch';
import type { Release, RemoteServer } from './messages';
import { ownWheel } from './wheel';

const [OPEN, DATA, END, CLOSE, ACK, ASK, REPLY, LOST, PING] = Array(9).keys();
const HEADER = 9;
/** How much of a channel may be on its way, so that a stalled reader holds up no other. */
const WINDOW = 1 << 20;
const PING_MS = 5000;
/** Counted in pings rather than in time, since the time that a laptop sleeps proves nothing. */
const MISSED_PINGS = 5;

interface Channel {
  socket: Socket;
  unacknowledged: number;
}

type Reply = { result: unknown; error?: ErrorInfo };

export class Multiplexer {
  /** Null until `find` succeeds, and again once that server has ended. */
  server: RemoteServer | null = null;
  readonly closed: Promise<void>;
  private readonly channels = new Map<number, Channel>();
  private readonly questions = new Map<number, (reply: Reply | null) => void>();
  private unread: Buffer = Buffer.alloc(0);
  private count = 0;
  private missed = 0;

  constructor(
    private readonly ssh: Ssh,
    private readonly route: SshRoute
  ) {
    const timer = setInterval(() => {
      if (++this.missed > MISSED_PINGS) ssh.stdout.destroy();
      this.send(PING, 0);
    }, PING_MS);
    ssh.stdout.on('data', (data: Buffer) => this.read(data)).resume();
    this.closed = new Promise<void>(resolve => ssh.stdout.on('close', resolve)).then(() => {
      clearInterval(timer);
      this.channels.forEach(({ socket }) => socket.destroy());
      this.questions.forEach(answer => answer(null));
    });
  }

  find(wish: 'find' | 'start' | 'submit'): Promise<RemoteServer> {
    return this.ask('find', wish, result => (this.server = result as RemoteServer));
  }

  /** Resolves to the Python that has this very version, which is used from now on. */
  async install(): Promise<string> {
    const wheel = await ownWheel();
    const take = (result: unknown) => result as string | null;
    const python =
      (await this.ask('install', { id: wheel.id }, take)) ??
      (await this.ask('install', wheel, take));
    return (this.route.python = python!);
  }

  release(force: boolean): Promise<Release> {
    return this.ask('release', force, result => result as Release);
  }

  /** Join the socket to a new connection to the server. */
  carry(socket: Socket): void {
    if (socket.destroyed || this.ssh.stdout.destroyed) {
      socket.destroy();
      return;
    }
    const number = ++this.count;
    const channel = { socket, unacknowledged: 0 };
    this.channels.set(number, channel);
    this.send(OPEN, number);
    socket.on('data', (data: Buffer) => {
      this.send(DATA, number, data);
      if ((channel.unacknowledged += data.length) >= WINDOW) socket.pause();
    });
    socket.on('end', () => this.send(END, number));
    socket.on('close', () => this.channels.delete(number) && this.send(CLOSE, number));
    socket.resume();
  }

  /** `take` is called before any later frame is read, which may say that the server is lost. */
  private ask<T>(method: string, argument: unknown, take: (result: unknown) => T): Promise<T> {
    const [{ id, dir, python, slurm }, host] = [this.route, placeOf(this.route)];
    return new Promise((resolve, reject) => {
      const answer = (reply: Reply | null) => {
        if (!reply) {
          reject(tunnelDown(host, 'the connection dropped'));
        } else if (reply.error) {
          const { code, message, hint } = reply.error;
          reject(new BridgeError(code, `On ${host}: ${message}`, hint));
        } else {
          resolve(take(reply.result));
        }
      };
      if (this.ssh.stdout.destroyed) return answer(null);
      this.questions.set(++this.count, answer);
      const request = { method, args: [{ id, dir, python, slurm }, argument] };
      this.send(ASK, this.count, Buffer.from(JSON.stringify(request)));
    });
  }

  private send(kind: number, number: number, payload: Buffer = Buffer.alloc(0)): void {
    const header = Buffer.concat([Buffer.of(kind), uint32(number), uint32(payload.length)]);
    if (this.ssh.stdin.writable) this.ssh.stdin.write(Buffer.concat([header, payload]));
  }

  private read(data: Buffer): void {
    this.missed = 0;
    let rest = Buffer.concat([this.unread, data]);
    while (rest.length >= HEADER) {
      const end = HEADER + rest.readUInt32BE(5);
      if (rest[0] > PING) {
        // Something else on the remote machine wrote into the session.
        this.ssh.stdout.destroy();
        return;
      }
      if (rest.length < end) break;
      this.receive(rest[0], rest.readUInt32BE(1), rest.subarray(HEADER, end));
      rest = rest.subarray(end);
    }
    this.unread = rest;
  }

  private receive(kind: number, number: number, payload: Buffer): void {
    const channel = this.channels.get(number);
    if (kind === LOST) {
      this.server = null;
    } else if (kind === REPLY) {
      this.questions.get(number)?.(JSON.parse(payload.toString()) as Reply);
      this.questions.delete(number);
    } else if (channel && kind === DATA) {
      channel.socket.write(payload, () => this.send(ACK, number, uint32(payload.length)));
    } else if (channel && kind === ACK) {
      if ((channel.unacknowledged -= payload.readUInt32BE()) < WINDOW) channel.socket.resume();
    } else if (channel && kind === CLOSE) {
      this.channels.delete(number);
      channel.socket.removeAllListeners('data').resume().end();
    }
  }
}

function uint32(value: number): Buffer {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32BE(value);
  return bytes;
}
