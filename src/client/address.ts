import { BridgeError } from '../protocol';

/** Where a Jupyter server listens, and how to get in. */
export interface Address {
  /** The base URL. It ends in `/` and holds no secret, so it can be shown. */
  url: string;
  /** Empty if there is none. */
  token: string;
  /** Set for a process of the user's own on loopback, whose certificate proves nothing more. */
  trusted?: boolean;
}

/** The scheme by which Jupyter names a Unix socket; the host is the socket's encoded path. */
const UNIX = 'http+unix:';

/** The part of a pasted URL that names a page of JupyterLab or Notebook. */
const PAGE =
  /\/(?:(?:lab|doc)(?:\/workspaces\/[^/]+)?(?:\/tree(?:\/.*)?|\/)?|tree(?:\/.*)?|(?:notebooks|edit)\/.+\.\w+)$/;

/** Read a URL as people paste it: a base URL or a page's, with or without `?token=`. */
export function parseAddress(text: string): Address {
  const full = text.includes('://') ? text.trim() : `http://${text.trim()}`;
  const url = URL.canParse(full) ? new URL(full) : null;
  if (!url?.host || !['http:', 'https:', UNIX].includes(url.protocol)) {
    // The text is not repeated, since it may hold a token.
    throw new BridgeError(
      'bad_request',
      "The server's address is not an http or https URL.",
      'Give --server or JUPYTER_BRIDGE_SERVER a URL such as http://localhost:8888/.'
    );
  }
  const base = url.pathname.replace(PAGE, '').replace(/\/*$/, '/');
  return {
    url: `${url.protocol}//${url.host}${base}`,
    token: url.searchParams.get('token') ?? ''
  };
}

export function socketPath(url: URL): string | undefined {
  return url.protocol === UNIX ? decodeURIComponent(url.host) : undefined;
}

export function isLoopback({ hostname }: URL): boolean {
  return /^(localhost|127(\.\d+){3}|\[::1\])$/.test(hostname);
}

export function encodePath(path: string): string {
  return path.split('/').map(encodeURIComponent).join('/');
}
