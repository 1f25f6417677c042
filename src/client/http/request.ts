/**
 * Requests to a Jupyter server. The token travels in a header only, and no redirect is followed,
 * so it reaches nobody but the address that it belongs to. `fetch` would take longer to load
 * than most commands take to run.
 */

import http from 'node:http';
import { pipeline, type Readable } from 'node:stream';
import type { RequestOptions as RequestArguments } from 'node:https';
import { BridgeError, type ErrorInfo, type ErrorReply } from '../../protocol';
import { type Address, socketPath } from './address';
import { agentFor } from './proxy';

export interface RequestOptions {
  /** Sent as JSON, unless it is bytes or a form. It makes the request a POST. */
  body?: object;
  method?: string;
  headers?: Record<string, string>;
  /** How long the server may stay silent. */
  patienceMs: number;
  signal?: AbortSignal;
}

/** The connection failed, dropped or went silent, so trying again may help. */
export class Unreachable extends BridgeError {
  constructor(
    { url }: Pick<Address, 'url'>,
    cause: string,
    hint = 'Check that it is running and, if it is remote, that the tunnel is up.'
  ) {
    super('no_server', `No answer from the Jupyter server at ${url} (${cause}).`, hint);
  }
}

/** The server's copy of a file is not the one that the request meant to replace. */
export class Outdated extends BridgeError {
  constructor(
    { message, hint }: ErrorInfo,
    /** Null if the server has no such file. */
    readonly bytes: Buffer | null,
    /** As `ErrorReply.page_saves`. */
    readonly pageSaves?: readonly string[]
  ) {
    super('conflict', message, hint);
  }
}

/** Nothing was done, as the server lacks what the request referred to. */
export class Resend extends BridgeError {
  constructor(
    { message, hint }: ErrorInfo,
    readonly what: ErrorReply['resend']
  ) {
    super('conflict', message, hint);
  }
}

/** No host took the command, so it can be sent again without running twice. */
export class Untaken extends BridgeError {}

/** A reply of Jupyter's or of a proxy's, as opposed to one of the extension's errors. */
export class Refusal extends BridgeError {
  constructor(
    readonly status: number,
    ...details: ConstructorParameters<typeof BridgeError>
  ) {
    super(...details);
  }
}

/** Resolves to a successful response whose body is still to be read, by `chunks`. */
export async function send(
  address: Address,
  route: string,
  options: RequestOptions
): Promise<http.IncomingMessage> {
  const response = await exchange(address, route, options);
  if (response.statusCode! >= 300) {
    throw failure(address, response, await readJson(address, response));
  }
  return response;
}

/** How to reach a route and be let in, for one request or one WebSocket. */
export async function approach(
  address: Address,
  route: string,
  signal?: AbortSignal,
  upgrades = false
): Promise<RequestArguments> {
  const dialled = await address.dial?.(signal);
  const url = new URL(address.url + route);
  const tls = url.protocol === 'https:' ? await import('node:tls') : null;
  const socket = socketPath(url);
  const trust = { rejectUnauthorized: !address.trusted, ca: address.ca };
  return {
    protocol: tls ? 'https:' : 'http:',
    ...(socket
      ? { socketPath: socket }
      : { host: url.hostname.replace(/^\[|\]$/g, ''), port: url.port }),
    ...trust,
    agent: dialled ? undefined : await agentFor(url, upgrades),
    createConnection:
      dialled && (() => tls?.connect({ ...trust, socket: dialled }) ?? dialled.resume()),
    path: url.pathname + url.search,
    headers: credentials(address)
  };
}

/** Resolves to the response, whatever its status. */
export async function exchange(
  address: Address,
  route: string,
  { body, method = body ? 'POST' : 'GET', headers, patienceMs, signal }: RequestOptions
): Promise<http.IncomingMessage> {
  const way = await approach(address, route, signal, !!headers?.Upgrade);
  const { request } = way.protocol === 'https:' ? await import('node:https') : http;
  const form = body instanceof URLSearchParams;
  const type = form ? 'application/x-www-form-urlencoded' : 'application/json';
  const options = {
    ...way,
    method,
    headers: { ...way.headers, 'Content-Type': type, ...headers },
    timeout: patienceMs,
    signal
  };
  return new Promise((resolve, reject) => {
    let incoming: http.IncomingMessage | undefined;
    const outgoing = request(options, message => resolve((incoming = message)));
    // The option covers connecting, but only this reaches a socket that was dialled.
    outgoing.setTimeout(patienceMs, () => {
      (incoming ?? outgoing).destroy(new Error(`silent for ${patienceMs / 1000} s`));
    });
    outgoing.on('upgrade', resolve);
    outgoing.on('error', error => reject(unreachable(address, error)));
    outgoing.end(
      form ? body.toString() : Buffer.isBuffer(body) ? body : body && JSON.stringify(body)
    );
  });
}

/** Resolves to the reply's JSON. */
export async function call<T>(
  address: Address,
  route: string,
  options: RequestOptions
): Promise<T> {
  const reply = await readJson(address, await send(address, route, options));
  if (!reply || typeof reply !== 'object') throw notJupyter(address, 200, 'did not answer in JSON');
  return reply as T;
}

export async function* chunks(
  address: Address,
  response: http.IncomingMessage
): AsyncGenerator<string> {
  try {
    yield* (await inflated(response)).setEncoding('utf8');
  } catch (error) {
    throw unreachable(address, error as Error);
  }
}

async function inflated(response: http.IncomingMessage): Promise<Readable> {
  if (response.headers['content-encoding'] !== 'deflate') return response;
  const { createInflate } = await import('node:zlib');
  // A failure of either reaches whoever reads the last.
  return pipeline(response, createInflate(), () => undefined);
}

function credentials({ token, cookie = '_xsrf=00' }: Address): Record<string, string> {
  if (/[^ -~]/.test(token)) {
    const hint = 'Copy it again from `jupyter server list`.';
    throw new BridgeError('bad_request', 'The token holds characters that no token has.', hint);
  }
  // A server without authentication still wants the XSRF cookie and header to agree.
  const xsrf = /(?:^|; )_xsrf=([^;]*)/.exec(cookie)?.[1] ?? '';
  return token ? { Authorization: `token ${token}` } : { Cookie: cookie, 'X-XSRFToken': xsrf };
}

export async function readText(address: Address, response: http.IncomingMessage): Promise<string> {
  let text = '';
  for await (const chunk of chunks(address, response)) text += chunk;
  return text;
}

async function readJson(address: Address, response: http.IncomingMessage): Promise<unknown> {
  const text = await readText(address, response);
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

function unreachable(address: Address, error: NodeJS.ErrnoException): BridgeError {
  if (error.code === 'ERR_TLS_CERT_ALTNAME_INVALID') {
    const message = `The certificate of ${address.url} is for another host name.`;
    return new BridgeError('no_server', message, 'Use the name that the certificate gives.');
  }
  if (/CERT|SIGNATURE/.test(error.code ?? '')) {
    return new BridgeError(
      'no_server',
      `The certificate of ${address.url} is not trusted (${error.code}).`,
      "Name the file of its authority's certificate: `connect URL --ca FILE`, or NODE_EXTRA_CA_CERTS."
    );
  }
  return new Unreachable(address, error.code ?? error.message);
}

function failure(address: Address, response: http.IncomingMessage, body: unknown): BridgeError {
  const status = response.statusCode!;
  const { error, bytes, page_saves, untaken, resend } = (body ?? {}) as Partial<ErrorReply>;
  // Only the target's path is ever shown: its query may hold a token.
  const target = response.headers.location?.replace(/[?#].*/, '');
  if (error?.code === 'conflict' && bytes !== undefined) {
    return new Outdated(error, bytes === null ? null : Buffer.from(bytes, 'base64'), page_saves);
  }
  if (error && resend) return new Resend(error, resend);
  if (error?.code === 'no_host' && untaken) {
    return new Untaken(error.code, error.message, error.hint);
  }
  if (typeof error?.code === 'string' && error.code !== 'unauthorized') {
    return BridgeError.from(error);
  }
  if (status === 401 || status === 403 || /\/(login|authorize)$/.test(target ?? '')) {
    const lacking = address.cookie ? 'refused the saved login' : 'needs a token or a password';
    const cause = address.token ? 'refused the token' : lacking;
    return new BridgeError(
      'unauthorized',
      `The Jupyter server at ${address.url} ${cause}.${error?.message ? ` ${error.message}` : ''}`,
      address.renewal ??
        'Set JUPYTER_TOKEN to a token that may do this; `jupyter server list` shows yours. ' +
          'With a password, use `jupyter-bridge connect URL`.'
    );
  }
  // JupyterHub answers for a user's server that is stopped.
  if (
    response.headers['x-jupyterhub-version'] &&
    (status === 424 || /\/hub\//.test(target ?? ''))
  ) {
    return new Unreachable(address, 'JupyterHub has not started it', "Start it on the hub's page.");
  }
  if (status === 413) {
    const hint = 'Split the script, or raise the limit of the proxy in front of the server.';
    return new BridgeError('too_large', `The request is too large for ${address.url}.`, hint);
  }
  if (status === 407) {
    const hint = 'Put the user and the password into HTTPS_PROXY or HTTP_PROXY.';
    return new BridgeError('unauthorized', `The proxy for ${address.url} wants a login.`, hint);
  }
  if (status >= 502 && status <= 504) return new Unreachable(address, `HTTP ${status}`);
  return notJupyter(address, status, target ? `redirects to ${target}` : `answered HTTP ${status}`);
}

function notJupyter(address: Address, status: number, cause: string): Refusal {
  return new Refusal(
    status,
    'no_server',
    `The server at ${address.url} ${cause}.`,
    "Check that this is the Jupyter server's own URL, with its base path, and look at its log."
  );
}
