import type { Duplex } from 'node:stream';
import { BridgeError } from '../../protocol';

/** Where a Jupyter server listens, and how to get in. */
export interface Address {
  /** The base URL. It ends in `/` and holds no secret, so it can be shown. */
  url: string;
  /** Empty if there is none. */
  token: string;
  /** Set for a process of the user's own on loopback, whose certificate proves nothing more. */
  trusted?: boolean;
  /** The cookies of a password login, as a `Cookie` header. */
  cookie?: string;
  /** The certificates, in PEM, of the authority that signed the server's. */
  ca?: string;
  /** Set behind JupyterHub, which takes no token in a URL. */
  hub?: boolean;
  /** Opens a connection whose other end is proven, and brings `url` and `token` up to date. */
  dial?: (signal?: AbortSignal) => Promise<Duplex>;
  /** What to do if the credentials are refused, where `JUPYTER_TOKEN` would not help. */
  renewal?: string;
}

/** The scheme by which Jupyter names a Unix socket; the host is the socket's encoded path. */
const UNIX = 'http+unix:';

/** The part of a pasted URL that names a page of JupyterLab or Notebook, and the path it shows. */
const PAGE =
  /\/(?:(?:lab|doc)(?:\/workspaces\/[^/]+)?(?:\/tree(?:\/(.*))?|\/)?|tree(?:\/(.*))?|(?:notebooks|edit)\/(.+\.\w+)|login)$/;

/** Read a URL as people paste it: a base URL or a page's, with or without `?token=`. */
export function parseAddress(text: string): Address {
  const url = parseUrl(text);
  const base = url.pathname.replace(PAGE, '').replace(/\/*$/, '/');
  return {
    url: `${url.protocol}//${url.host}${base}`,
    token: url.searchParams.get('token') ?? ''
  };
}

/** The file or folder that a pasted page shows; empty if it shows none. */
export function shownPath(text: string): string {
  const encoded = PAGE.exec(parseUrl(text).pathname)?.slice(1).find(Boolean) ?? '';
  try {
    return decodeURIComponent(encoded);
  } catch {
    return encoded;
  }
}

function parseUrl(text: string): URL {
  // `jupyter server list` puts the server's folder after its URL.
  const bare = text.trim().replace(/ :: .*/, '');
  const full = /^[\w+]+:\/\//.test(bare) ? bare : `http://${bare}`;
  const url = URL.canParse(full) ? new URL(full) : null;
  if (!url?.host || !['http:', 'https:', UNIX].includes(url.protocol)) {
    // The text is not repeated, since it may hold a token.
    throw new BridgeError(
      'bad_request',
      "The server's address is not an http or https URL.",
      'Give a URL such as http://localhost:8888/.'
    );
  }
  return url;
}

export function isSameServer(a: Pick<Address, 'url'>, b: Pick<Address, 'url'>): boolean {
  const [first, second] = [a, b].map(({ url }) => url.replace('//localhost:', '//127.0.0.1:'));
  return first === second;
}

export function socketPath(url: URL): string | undefined {
  return url.protocol === UNIX ? decodeURIComponent(url.host) : undefined;
}

export function isLoopback({ hostname }: URL): boolean {
  return /^((.+\.)?localhost\.?|127(\.\d+){3}|0\.0\.0\.0|\[::(1|ffff:7f\w\w:\w+)?\])$/.test(
    hostname
  );
}

export function encodePath(path: string): string {
  return path.split('/').map(encodeURIComponent).join('/');
}
