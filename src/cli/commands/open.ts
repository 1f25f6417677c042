import { socketPath } from '../../client/address';
import { command, getStatus, hasTab } from '../../client/api';
import { launchBrowser, pageUrl, writeRedirectPage } from '../../client/browser';
import { checkFile, startRemote } from '../../client/hosting';
import { chosenServer, locateOn, type Target } from '../../client/locate';
import { ensureServed, type Served } from '../../client/start';
import { waitFor } from '../../client/wait';
import { BridgeError } from '../../protocol';
import type { Outcome, ServerOptions } from '../outcome';
import { deliver } from '../../client/copies/deliver';
import { noteStart, serverInfo } from '../servers';
import { note } from '../terminal';

interface OpenOptions extends ServerOptions {
  browser: boolean;
  /** In seconds. */
  timeout: number;
}

export default async function open(file: string, options: OpenOptions): Promise<Outcome> {
  const target = await serve(file, options);
  const { server, path, started, passedOver } = target;
  if (passedOver) {
    note(`${passedOver.message} ${passedOver.hint} Using a new server instead.`);
  }
  if (!options.json) {
    noteStart(target);
  }
  const url = pageUrl(server, path);
  const data = { path, url, server: serverInfo(server), started };
  const shown = { data: { ...data, open: true }, text: `Opened ${file} at ${url}` };
  if (await openInTab(target)) {
    return shown;
  }

  if (socketPath(new URL(server.url))) {
    throw new BridgeError(
      'no_host',
      `No tab is attached, and a browser cannot reach the Unix socket ${server.url}.`,
      'Open JupyterLab through the proxy or tunnel in front of it, then try again.'
    );
  }
  const redirect = writeRedirectPage(server, url);
  const unshown = {
    data: { ...data, open: false, redirect },
    text: `Open this file in a browser:\n  ${redirect}\nor go here, with the token that \`jupyter server list\` shows:\n  ${url}`
  };
  if (!options.browser) {
    return unshown;
  }

  const launch = launchBrowser(redirect);
  const attached = async () => openInTab({ ...target, status: await getStatus(server) });
  if (!(await waitFor(async () => launch.failed || attached(), options.timeout * 1000))) {
    const message = `The browser was started, but no tab attached within ${options.timeout} s.`;
    const hint = 'Open the page yourself. If it is open, check that the extension is enabled.';
    return { ...unshown, error: { code: 'no_host', message, hint } };
  }
  if (launch.failed) {
    note('Found no browser to start. Set BROWSER to the command of one.');
    return unshown;
  }
  return shown;
}

async function serve(file: string, options: OpenOptions): Promise<Served> {
  const chosen = await chosenServer(file, options.server);
  if (!chosen || chosen.root) {
    checkFile(file);
  }
  if (!chosen) {
    return ensureServed(file);
  }
  const started = await startRemote(chosen);
  const target = await locateOn(chosen, file);
  if (target.copy) {
    await upload(file, target);
  }
  return { ...target, started };
}

/** A conflict does not keep the page shut, since that is one place to settle it. */
async function upload(file: string, target: Target): Promise<void> {
  const { server, path } = target;
  try {
    const { remarks } = await deliver(file, target, {}, fields =>
      command(server, 'sync', { path, client: 'cli', ...fields })
    );
    remarks.forEach(note);
  } catch (error) {
    if (!(error instanceof BridgeError && error.code === 'conflict' && target.copy === 'mapped')) {
      throw error;
    }
    note(`${error.message} ${error.hint}`);
  }
}

/** False if no tab is attached, or if the last one has just gone. */
async function openInTab({ server, path, status }: Target): Promise<boolean> {
  try {
    return hasTab(status) && !!(await command(server, 'open', { path }));
  } catch (error) {
    if (error instanceof BridgeError && error.code === 'no_host') {
      return false;
    }
    throw error;
  }
}
