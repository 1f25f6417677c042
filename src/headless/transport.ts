/** Jupyter's client library, made to travel the way that the command does: tunnel, CA and all. */

import type { ClientRequestArgs } from 'node:http';
import { ServerConnection } from '@jupyterlab/services';
import NodeSocket from 'ws';
import type { Address } from '../client/http/address';
import { approach, exchange, readText } from '../client/http/request';

/** The library wants a URL, which is never looked up: only the route after it is used. */
const BASE = '//jupyter.invalid/';
const PATIENCE_MS = 120_000;
/** The server pings every 30 s, so a longer silence is a connection that died without a word. */
const SILENCE_MS = 100_000;

export function settingsFor(address: Address): ServerConnection.ISettings {
  const routeOf = (url: string) => url.slice(url.indexOf(BASE) + BASE.length);
  return ServerConnection.makeSettings({
    baseUrl: `http:${BASE}`,
    wsUrl: `ws:${BASE}`,
    token: '',
    init: {},
    fetch: async input => {
      const request = input as Request;
      const text = await request.text();
      const body = text ? (JSON.parse(text) as object) : undefined;
      const options = { method: request.method, body, patienceMs: PATIENCE_MS };
      const response = await exchange(address, routeOf(request.url), options);
      const reply = await readText(address, response);
      return new Response(reply || null, { status: response.statusCode });
    },
    WebSocket: class extends Socket {
      constructor(url: string, protocols?: string[]) {
        super(address, routeOf(url), protocols);
      }
    } as unknown as typeof WebSocket
  });
}

type Kind = 'open' | 'message' | 'error' | 'close';
type Listener = (event: never) => void;

/** A WebSocket that can wait for a tunnel before it dials. */
export class Socket {
  binaryType = 'arraybuffer';
  onopen?: Listener;
  onmessage?: Listener;
  onerror?: Listener;
  onclose?: Listener;
  /** Why the connection failed, if it did. */
  failure?: unknown;
  private readonly listeners: [Kind, Listener][] = [];
  private socket?: NodeSocket;
  private closed = false;

  constructor(address: Address, route: string, protocols: string[] = []) {
    approach(address, route, undefined, true).then(
      way => this.dial(way, protocols),
      (error: unknown) => {
        this.failure = error;
        this.emit('close', { code: 1006 });
      }
    );
  }

  get protocol(): string {
    return this.socket?.protocol ?? '';
  }

  get readyState(): number {
    return this.socket?.readyState ?? NodeSocket.CONNECTING;
  }

  addEventListener(kind: Kind, listener: Listener): void {
    this.listeners.push([kind, listener]);
  }

  send(data: string | ArrayBuffer): void {
    this.socket?.send(data);
  }

  close(): void {
    this.closed = true;
    this.socket?.close();
  }

  private dial(way: ClientRequestArgs, protocols: string[]): void {
    const { host, port, path, protocol, socketPath, ...options } = way;
    const name = host?.includes(':') ? `[${host}]` : host;
    const url = socketPath
      ? `ws+unix:${socketPath}:${path}`
      : `${protocol}//${name}${port ? `:${port}` : ''}${path}`;
    const socket = (this.socket = new NodeSocket(url, protocols, {
      ...options,
      maxPayload: 0,
      perMessageDeflate: false,
      // As in a browser, what one message resolves runs before the next message comes.
      allowSynchronousEvents: false
    } as NodeSocket.ClientOptions));
    socket.binaryType = 'arraybuffer';
    socket.on('error', error => (this.failure = error));
    for (const kind of ['open', 'message', 'error', 'close'] as const) {
      socket.addEventListener(kind, event => this.emit(kind, event));
    }
    let silence: NodeJS.Timeout | undefined;
    socket.on('ping', () =>
      (silence ??= setTimeout(() => socket.terminate(), SILENCE_MS)).refresh()
    );
    socket.on('message', () => silence?.refresh());
    socket.on('close', () => clearTimeout(silence));
    if (this.closed) socket.close();
  }

  private emit(kind: Kind, event: object): void {
    this[`on${kind}`]?.(event as never);
    for (const [wanted, listener] of this.listeners) {
      if (wanted === kind) listener(event as never);
    }
  }
}
