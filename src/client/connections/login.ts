/** From a pasted URL to credentials that work. */

import type { IncomingMessage } from 'node:http';
import { BridgeError, type Status } from '../../protocol';
import type { Address } from '../http/address';
import { getStatus, QUERY_MS } from '../http/api';
import { call, exchange, Unreachable } from '../http/request';

const PATIENCE = { patienceMs: QUERY_MS };

/** The part of a URL that names a page of JupyterHub itself, rather than a user's server. */
const HUB_PAGE = /\/(?:hub\/.*|user-redirect\/)?$/;

/** Resolves to what the user gives for `what`; empty if nothing. */
export type Ask = (what: string) => Promise<string>;

export interface SignedIn {
  address: Address;
  status: Status;
}

/** Asks for a secret only if the server wants one and `pasted` has none. */
export async function signIn(pasted: Address, ask: Ask): Promise<SignedIn> {
  const front = (await exchange({ ...pasted, token: '' }, 'api', PATIENCE)).resume();
  if (front.headers['x-jupyterhub-version']) return signInToHub(pasted, ask);
  const renewal = 'Paste the URL that `jupyter server list` shows there, with its token.';
  const address = { ...pasted, renewal };
  if (address.token) return check(address);
  const open = await attempt(address);
  if (open) return open;
  const secret = await ask(`Password or token for ${address.url}`);
  if (!secret) {
    const message = `The Jupyter server at ${address.url} needs a token or a password.`;
    const hint = 'Type it at the prompt, pass it on standard input, or set JUPYTER_TOKEN.';
    throw new BridgeError('unauthorized', message, hint);
  }
  const asToken = /^[!-~]+$/.test(secret) && (await attempt({ ...address, token: secret }));
  return asToken || check({ ...address, cookie: await logIn(address, secret) });
}

async function signInToHub(pasted: Address, ask: Ask): Promise<SignedIn> {
  const { origin, pathname } = new URL(pasted.url);
  const user = /^(.*?)(?:\/hub)?(\/user\/.+)$/.exec(pathname);
  const prefix = origin + (user?.[1] ?? pathname.replace(HUB_PAGE, ''));
  const renewal = `Make a token at ${prefix}/hub/token, and give it at the prompt or in JUPYTER_TOKEN.`;
  const token = pasted.token || (await ask(`JupyterHub token (from ${prefix}/hub/token)`));
  const address = { ...pasted, token, renewal, hub: true };
  if (user) return check({ ...address, url: prefix + user[2] });
  const hub = { ...address, url: `${prefix}/hub/` };
  const { server } = await call<{ server?: string | null }>(hub, 'api/user', PATIENCE);
  if (!server?.startsWith('/')) {
    throw new Unreachable(hub, 'your server is not running', `Start it at ${hub.url}home.`);
  }
  return check({ ...address, url: origin + server });
}

async function check(address: Address): Promise<SignedIn> {
  return { address, status: await getStatus(address) };
}

/** Null if the credentials are refused. */
function attempt(address: Address): Promise<SignedIn | null> {
  return check(address).catch((error: unknown) => {
    if (error instanceof BridgeError && error.code === 'unauthorized') return null;
    throw error;
  });
}

/** Fill in Jupyter's login form. Resolves to the cookies that stand for the password from now on. */
async function logIn(address: Address, password: string): Promise<string> {
  const jar = new Map<string, string>();
  const keep = (response: IncomingMessage) => {
    for (const header of response.resume().headers['set-cookie'] ?? []) {
      const [pair] = header.split(';');
      jar.set(pair.split('=')[0], pair);
    }
    return [...jar.values()].join('; ');
  };
  // The form's page sets no XSRF cookie for a visitor who already has one.
  const cookie = keep(await exchange({ ...address, cookie: '' }, 'login', PATIENCE));
  const body = new URLSearchParams({ password });
  const reply = await exchange({ ...address, cookie }, 'login', { ...PATIENCE, body });
  const cookies = keep(reply);
  if (reply.statusCode !== 302) {
    const message = `The Jupyter server at ${address.url} refused the password.`;
    throw new BridgeError('unauthorized', message, 'Try again, or use its token.');
  }
  return cookies;
}
