/** Showing a file in JupyterLab. */

import { socketPath } from '../client/http/address';
import { command, getStatus, hasFeature, hasTab } from '../client/http/api';
import { withProject } from '../client/project/travel';
import {
  launchBrowser,
  pageUrl,
  tunnelCommand,
  writeRedirectPage
} from '../client/servers/browser';
import { checkFile, startRemote } from '../client/servers/hosting';
import { chosenServer, locateOn, type Target } from '../client/servers/locate';
import { ensureServed, type Served } from '../client/servers/start';
import { waitFor } from '../client/wait';
import { API_PREFIX, BridgeError, errorInfo, explain } from '../protocol';
import type { Context, Failure } from './context';
import { interpreterOf } from './interpreter';
import { announced } from './run/start';
import { type ServerInfo, serverInfo } from './servers';
import { syncTo } from './sync';

export interface OpenOptions extends Context {
  /** Whether to start a browser if no tab is attached. */
  browser: boolean;
  /** How many seconds to wait for its tab. */
  timeout: number;
  /** Takes what went wrong on the way, without keeping the page shut. */
  onWarning(text: string): void;
}

export interface Opened {
  path: string;
  url: string;
  server: ServerInfo;
  started: boolean;
  /** If no tab shows it, `redirect` is a private page that signs in and leads there. */
  open: boolean;
  redirect?: string;
  /** An address that signs in too, once. */
  link?: string;
  /** The command that brings the server's port to the machine from which the user has logged in. */
  tunnel?: string;
  error?: Failure;
}

export async function openFile(file: string, options: OpenOptions): Promise<Opened> {
  const target = await serve(file, options);
  const { server, path, started, passedOver } = target;
  if (passedOver) options.onWarning(`${explain(passedOver)} Using a new server instead.`);
  announced(target, options);
  // The page cannot see which environment is active here.
  await interpreterOf(file, target);
  const url = pageUrl(server, path);
  const shown = { path, url, server: serverInfo(server), started, open: true };
  if (await openInTab(target)) return shown;
  if (socketPath(new URL(server.url))) {
    throw new BridgeError(
      'no_host',
      `No tab is attached, and a browser cannot reach the Unix socket ${server.url}.`,
      'Open JupyterLab through the proxy or tunnel in front of it, then try again.'
    );
  }
  const [redirect, link] = [writeRedirectPage(server, url), await signInLink(target, url)];
  const tunnel = tunnelCommand(server);
  const unshown = { ...shown, open: false, redirect, link, tunnel };
  if (!options.browser || (tunnel && !process.env.BROWSER)) return unshown;
  // A link of its own, since the browser uses it up.
  const launch = launchBrowser((await signInLink(target, url)) ?? redirect);
  const attached = async () =>
    openInTab({ ...target, status: await getStatus(server, options.signal) });
  if (!(await waitFor(async () => launch.failed || attached(), options.timeout * 1000))) {
    const message = `The browser was started, but no tab attached within ${options.timeout} s.`;
    const hint = 'Open the page yourself. If it is open, check that the extension is enabled.';
    return { ...unshown, error: { code: 'no_host', message, hint } };
  }
  if (launch.failed)
    options.onWarning('Found no browser to start. Set BROWSER to the command of one.');
  return launch.failed ? unshown : shown;
}

/** What the user has to do if no tab shows the file. */
export function howToOpen({ redirect, url, link, tunnel, server }: Opened): string {
  const address = link
    ? `this address, which works once within 10 minutes:\n  ${link}`
    : server.root && `this address, with the token that \`jupyter server list\` shows:\n  ${url}`;
  if (tunnel && address) return `On your own machine, run:\n  ${tunnel}\nThen open ${address}`;
  if (link) return `Open ${address}\nor this file:\n  ${redirect}`;
  return `Open this file in a browser:\n  ${redirect}${address ? `\nor go to ${address}` : ''}`;
}

/** JupyterHub signs its users in by itself. */
async function signInLink({ server, status }: Target, url: string): Promise<string | undefined> {
  if (server.hub || !hasFeature(status, 'travel')) return server.hub ? url : undefined;
  const { code } = await command(server, 'tickets', { next: url.slice(server.url.length) });
  return `${server.url}${API_PREFIX}sign-in?code=${code}`;
}

async function serve(file: string, options: OpenOptions): Promise<Served> {
  const chosen = await chosenServer(file, options.server);
  if (!chosen || chosen.root) checkFile(file);
  if (!chosen) return ensureServed(file);
  const started = await startRemote(chosen, options.onNote);
  const target = await locateOn(chosen, file);
  if (target.copy) await upload(file, target, options);
  return { ...target, started };
}

/** A conflict does not keep the page shut, since that is one place to settle it. */
async function upload(
  file: string,
  target: Target,
  { onWarning, onProgress }: OpenOptions
): Promise<void> {
  try {
    const send = () => syncTo(target, file, { client: 'cli' });
    const [{ remarks }, unsent] = await withProject(file, target, onProgress, send);
    [...unsent, ...remarks].forEach(onWarning);
  } catch (error) {
    if (errorInfo(error).code !== 'conflict' || target.copy !== 'mapped') throw error;
    onWarning(explain(error));
  }
}

/** False if no tab is attached, or if the last one has just gone. */
async function openInTab({ server, path, status }: Target): Promise<boolean> {
  try {
    return hasTab(status) && !!(await command(server, 'open', { path }));
  } catch (error) {
    if (error instanceof BridgeError && error.code === 'no_host') return false;
    throw error;
  }
}
