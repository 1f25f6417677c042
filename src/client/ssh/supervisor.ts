/**
 * The detached process behind a connection over SSH. It holds the forwarded port for as long as it
 * lives, so the port is the same after a drop and nothing else can take it meanwhile.
 */

import { once } from 'node:events';
import { type AddressInfo, createServer, type Server, Socket } from 'node:net';
import { BridgeError, errorInfo } from '../../protocol';
import { type SshConnection, usableConnection } from '../connections/store';
import { Unreachable } from '../http/request';
import { GREETING, receive } from './handshake';
import { Keeper } from './keeper';
import type { Answer, News, Orders, Requests } from './messages';
import type { Multiplexer } from './multiplexer';

const CHECK_MS = 5000;

/** Never resolves: the process ends when it is told to, or when its connection is gone. */
export async function supervise(): Promise<never> {
  if (!process.send) {
    const hint = 'Use `jupyter-bridge connect --ssh HOST:DIR`.';
    throw new BridgeError('bad_request', 'Only jupyter-bridge itself starts a supervisor.', hint);
  }
  const [orders] = (await once(process, 'message')) as [Orders];
  await new Supervisor(orders.connection).start(orders.sshPid);
  return new Promise(() => undefined);
}

class Supervisor {
  private readonly keeper: Keeper;
  private readonly listener: Server;
  private port = 0;

  constructor(private readonly connection: SshConnection) {
    this.keeper = new Keeper(connection.ssh);
    this.listener = createServer({ noDelay: true }, socket => this.accept(socket));
  }

  async start(sshPid?: number): Promise<void> {
    if (sshPid) {
      const stdin = new Socket({ fd: 4, readable: false });
      const [stdout, stderr] = [5, 6].map(fd => new Socket({ fd, writable: false }));
      this.keeper.adopt({ pid: sshPid, stdin, stdout, stderr }, text => tell({ text }));
    }
    const listen = (port: number) => once(this.listener.listen(port, '127.0.0.1'), 'listening');
    await listen(Number(new URL(this.connection.url).port)).catch(() => listen(0));
    this.port = (this.listener.address() as AddressInfo).port;

    const quit = () => void this.close().then(() => process.exit());
    process.on('SIGTERM', quit).on('SIGINT', quit);
    // The command that started us saves the connection before it lets go, unless it failed.
    const check = () => process.connected || this.isWanted() || quit();
    process.on('disconnect', check);
    setInterval(check, CHECK_MS);
    tell({ port: this.port });
  }

  private isWanted(): boolean {
    const stored = usableConnection(this.connection.folder);
    return stored?.ssh?.key === this.connection.ssh.key && +new URL(stored.url).port === this.port;
  }

  private accept(socket: Socket): void {
    socket.on('error', () => undefined);
    socket.once('data', (first: Buffer) => {
      socket.pause().unshift(first);
      const own = first.toString('latin1', 0, 1) === GREETING;
      (own ? this.serveCommand(socket) : this.serveBrowser(socket)).catch(() => socket.destroy());
    });
  }

  /** Anyone on this machine can get here, and is given nothing: Jupyter asks for its own token. */
  private async serveBrowser(socket: Socket): Promise<void> {
    const session = await this.keeper.session(false);
    if (!session.server) await session.find('find');
    session.carry(socket);
  }

  private async serveCommand(socket: Socket): Promise<void> {
    const words = await receive(socket, this.connection.ssh.key);
    const request = words?.[0] as keyof Requests | undefined;
    const line = (answer: Answer<unknown>) => `${JSON.stringify(answer)}\n`;
    if (request === undefined) {
      socket.destroy();
    } else if (request === 'ping') {
      socket.resume().end(line({ result: this.keeper.up }));
    } else if (request === 'quit') {
      await this.close();
      socket.write(line({ result: process.pid }), () => process.exit());
    } else {
      try {
        const session = await this.keeper.session(words![1] !== 'background');
        socket.write(line({ result: await perform(session, request) }));
        if (request === 'stream') {
          session.carry(socket);
        } else {
          socket.resume().end();
        }
      } catch (error) {
        socket
          .resume()
          .end(line({ error: errorInfo(error), passing: error instanceof Unreachable }));
      }
    }
  }

  private close(): Promise<void> {
    this.listener.close();
    return this.keeper.close();
  }
}

function perform(session: Multiplexer, request: keyof Requests): Promise<unknown> {
  if (request === 'release' || request === 'stop') return session.release(request === 'stop');
  if (request === 'install') return session.install();
  const known = request === 'login' || (request === 'stream' && session.server);
  if (known) return Promise.resolve(known);
  return session.find(request === 'start' || request === 'submit' ? request : 'find');
}

function tell(news: News): void {
  if (process.connected) process.send!(news, () => undefined);
}
