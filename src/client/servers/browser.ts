/** Showing a notebook in the user's browser. */

import { spawn } from 'node:child_process';
import { readdirSync, rmSync, writeFileSync } from 'node:fs';
import { userInfo } from 'node:os';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { digest } from '../fs/files';
import { ownPython, stateFolder } from '../fs/folders';
import { type Address, encodePath, isLoopback } from '../http/address';
import { asWord } from '../shell';
import { browserCommand } from '../platform';

/** The page that shows this path as a notebook, even if it has no markers. It holds no token. */
export function pageUrl(server: Address, serverPath: string): string {
  return `${server.url}lab/tree/${encodePath(serverPath)}?jupyter-bridge=open`;
}

/**
 * Write a private page that signs in and leads on to `url`, and return its own URL. A browser's
 * arguments can be read by every user of the machine, so they must not hold the token. It is for
 * a server too old for a link that works once: not every browser can read a hidden folder.
 */
export function writeRedirectPage(server: Address, url: string): string {
  const signedIn =
    server.token && !server.hub ? `${url}&token=${encodeURIComponent(server.token)}` : url;
  const target = signedIn.replace(/[&"'<>]/g, character => `&#${character.charCodeAt(0)};`);
  const file = path.join(stateFolder(), `${pagePrefix(server)}${digest(url)}.html`);
  const page = `<!doctype html>
<meta charset="utf-8">
<meta http-equiv="refresh" content="0;url=${target}">
<title>Opening JupyterLab</title>
<p><a href="${target}">Continue to JupyterLab</a></p>
`;
  writeFileSync(file, page, { mode: 0o600 });
  return pathToFileURL(file).href;
}

/** Undefined unless this command runs over SSH, and the server listens on this machine alone. */
export function tunnelCommand({ url }: Address, env = process.env): string | undefined {
  const [, , address, sshPort] = env.SSH_CONNECTION?.split(' ') ?? [];
  const server = new URL(url);
  if (!address || !isLoopback(server)) return undefined;
  const forward = `${server.port}:${server.hostname}:${server.port}`;
  const login = `${env.USER || userInfo().username}@${address}`;
  return `ssh -N -L ${asWord(forward)}${sshPort === '22' ? '' : ` -p ${+sshPort}`} ${/^[\w.@:-]+$/.test(login) ? login : asWord(login)}`;
}

export function removeRedirectPages(server: Pick<Address, 'url'>): void {
  const folder = stateFolder();
  for (const name of readdirSync(folder).filter(name => name.startsWith(pagePrefix(server)))) {
    rmSync(path.join(folder, name), { force: true });
  }
}

/** Some browsers return only when they are closed, so this does not wait: `failed` turns true if there is none. */
export function launchBrowser(url: string): { failed: boolean } {
  const launch = { failed: false };
  const [program, ...args] = browserCommand(url, ownPython);
  spawn(program, args, {
    cwd: stateFolder(),
    // With TERM set, `webbrowser` falls back on text browsers, which cannot run JupyterLab.
    env: { ...process.env, TERM: undefined },
    stdio: 'ignore',
    detached: true,
    windowsHide: true
  })
    .on('error', () => (launch.failed = true))
    .on('exit', status => (launch.failed = status !== 0))
    .unref();
  return launch;
}

function pagePrefix(server: Pick<Address, 'url'>): string {
  return `open-${digest(server.url)}-`;
}
