import {
  BridgeError,
  errorInfo,
  type Frame,
  type HostMethods,
  PART_LENGTH,
  type ServerMethods
} from '../../protocol';
import { Slots } from './slots';

type Params<F> = F extends (params: infer P) => unknown ? P : never;
type Result<F> = F extends (params: never) => infer R ? R : never;

export type Handlers = {
  [M in keyof HostMethods]: (
    params: Params<HostMethods[M]>
  ) => Result<HostMethods[M]> | Promise<Result<HostMethods[M]>>;
};

/** The calls that a host can make on the server. */
export interface ServerCalls {
  readonly connected: boolean;
  /** Fails with `no_server` if the link is down, or goes down before the reply. */
  call<M extends keyof ServerMethods>(
    method: M,
    params: Params<ServerMethods[M]>
  ): Promise<Result<ServerMethods[M]>>;
  /** Dropped if the link is down. */
  notify<M extends keyof ServerMethods>(method: M, params: Params<ServerMethods[M]>): void;
}

/** The part of a WebSocket that browsers and Node have in common. */
export interface Socket {
  send(data: string): void;
  addEventListener(type: 'open' | 'close' | 'error', listener: () => void): void;
  addEventListener(type: 'message', listener: (event: { data: unknown }) => void): void;
}

export interface RpcOptions {
  dial(): Socket;
  handlers: Handlers;
  opened(): void;
  closed(): void;
}

const FIRST_RETRY_MS = 200;
const LAST_RETRY_MS = 3000;
/** A server that has never let us in probably lacks the extension, or forbids this user. */
const LAST_HOPEFUL_RETRY_MS = 60_000;

/** A host's WebSocket to the server, which comes back by itself. */
export class RpcClient implements ServerCalls {
  connected = false;
  /** Set once the server has said that it takes frames as differences. */
  sendsDeltas = false;
  private slots = new Slots();
  private socket: Socket | null = null;
  private retry = FIRST_RETRY_MS;
  private lastRetry = LAST_HOPEFUL_RETRY_MS;
  private timer: ReturnType<typeof setTimeout> | undefined;
  private nextId = 1;
  private readonly waiting = new Map<
    number,
    { resolve(result: never): void; reject(error: Error): void }
  >();

  constructor(private readonly options: RpcOptions) {}

  /** Connect now rather than at the next retry. */
  connect(): void {
    if (this.socket) return;
    clearTimeout(this.timer);
    const socket = (this.socket = this.options.dial());
    socket.addEventListener('open', () => {
      [this.connected, this.sendsDeltas, this.slots] = [true, false, new Slots()];
      this.lastRetry = LAST_RETRY_MS;
      this.options.opened();
    });
    socket.addEventListener('message', ({ data }) => {
      this.retry = FIRST_RETRY_MS;
      if (socket !== this.socket) return;
      void this.receive(socket, JSON.parse(this.slots.unpack(String(data))) as Frame);
    });
    // A close always follows, but Node throws an error event that has no listener.
    socket.addEventListener('error', () => undefined);
    socket.addEventListener('close', () => this.lost(socket));
  }

  call<M extends keyof ServerMethods>(
    method: M,
    params: Params<ServerMethods[M]>
  ): Promise<Result<ServerMethods[M]>> {
    if (!this.connected) return Promise.reject(disconnected());
    const id = this.nextId++;
    return new Promise((resolve, reject) => {
      this.waiting.set(id, { resolve, reject });
      this.send({ id, method, params }, topicOf(method, params));
    });
  }

  notify<M extends keyof ServerMethods>(method: M, params: Params<ServerMethods[M]>): void {
    if (this.connected) this.send({ method, params }, topicOf(method, params));
  }

  private send(frame: Frame, topic?: string): void {
    const json = JSON.stringify(frame);
    const text = topic && this.sendsDeltas ? this.slots.pack(topic, json) : json;
    if (text.length <= PART_LENGTH) return this.socket!.send(text);
    for (let from = 0, to = 0; from < text.length; from = to) {
      to = from + PART_LENGTH;
      // Each message is encoded on its own, which would spoil half a surrogate pair.
      if ((text.charCodeAt(to) & 0xfc00) === 0xdc00) to--;
      this.socket!.send((to < text.length ? '+' : '.') + text.slice(from, to));
    }
  }

  private async receive(socket: Socket, frame: Frame): Promise<void> {
    if (!('method' in frame)) {
      const waiter = this.waiting.get(frame.id);
      this.waiting.delete(frame.id);
      if ('error' in frame) waiter?.reject(BridgeError.from(frame.error));
      else waiter?.resolve(frame.result as never);
      return;
    }
    const { id, method, params } = frame;
    try {
      const result = await this.options.handlers[method as keyof Handlers](params as never);
      if (id !== undefined && socket === this.socket)
        this.send({ id, result: result ?? null }, topicOf(`after ${method}`, params));
    } catch (error) {
      if (!(error instanceof BridgeError)) console.error(`Jupyter Bridge: ${method} failed`, error);
      if (id !== undefined && socket === this.socket) this.send({ id, error: errorInfo(error) });
    }
  }

  private lost(socket: Socket): void {
    if (socket !== this.socket) return;
    const wasConnected = this.connected;
    this.socket = null;
    this.connected = false;
    for (const { reject } of this.waiting.values()) reject(disconnected());
    this.waiting.clear();
    this.timer = setTimeout(() => this.connect(), this.retry);
    this.retry = Math.min(2 * this.retry, this.lastRetry);
    if (wasConnected) this.options.closed();
  }
}

/** Frames of one topic are alike. Results are not. */
function topicOf(method: string, params: unknown): string | undefined {
  return method === 'result' ? undefined : `${method} ${(params as { path?: string })?.path}`;
}

export function disconnected(): BridgeError {
  return new BridgeError(
    'no_server',
    'The connection to the Jupyter server is down.',
    'Your edits stay in this page. Try again when the server is back.'
  );
}

/** Reports that must reach the server, held in order while the notebook is not attached. */
export class Outbox {
  private held: (() => void)[] = [];
  private open = false;

  /** Resolves once the server has taken the report, or refused it. */
  send(report: () => Promise<unknown>): Promise<void> {
    return new Promise(resolve => {
      const attempt = (): void => {
        if (!this.open) return void this.held.push(attempt);
        report().then(
          () => resolve(),
          (error: unknown) =>
            errorInfo(error).code === 'no_server' ? this.held.push(attempt) : resolve()
        );
      };
      attempt();
    });
  }

  resume(): void {
    this.open = true;
    for (const attempt of this.held.splice(0)) attempt();
  }

  pause(): void {
    this.open = false;
  }
}
