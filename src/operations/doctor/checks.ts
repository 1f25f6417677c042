/** The links of the chain from an editor to a kernel. Each check throws what is wrong with one. */

import { randomBytes } from 'node:crypto';
import { version } from '../../../package.json';
import { askSupervisor } from '../../client/connections/reach';
import { isSsh, listConnections } from '../../client/connections/store';
import { MergeBaseStore } from '../../client/copies/base';
import { plan } from '../../client/copies/plan';
import { readIfPresent } from '../../client/fs/files';
import { loadNotebook } from '../../client/fs/notebooks';
import { command, getStatus, hasTab, openPaths, QUERY_MS } from '../../client/http/api';
import { serverArchive } from '../../client/http/archive';
import { readFile } from '../../client/http/contents';
import { call, chunks, exchange, Outdated, Refusal, send } from '../../client/http/request';
import { locateOn, type Server, type Target } from '../../client/servers/locate';
import { asArgument } from '../../client/shell';
import { describeInterpreter, movedNote } from '../../notebook/interpreter';
import { API_PREFIX, BridgeError } from '../../protocol';
import { interpreterOf } from '../interpreter';

const PATIENCE = { patienceMs: QUERY_MS };
const LAB_EXTENSION = 'jupyterlab-bridge';
/** The page extensions that draw widgets and charts, and the package that brings each. */
const RENDERERS = {
  '@jupyter-widgets/jupyterlab-manager': 'jupyterlab_widgets',
  'jupyterlab-plotly': 'plotly'
};

export function checkStore(): string {
  const { connections, faults } = listConnections();
  if (faults.length) throw faults[0];
  return `${connections.length} saved, readable by you alone`;
}

export async function checkTunnel({ connection }: Server): Promise<string | null> {
  if (!connection || !isSsh(connection)) return null;
  await askSupervisor(connection, 'login');
  return `logged in to ${connection.ssh.host}; port ${new URL(connection.url).port} leads there`;
}

export async function checkServer(server: Server): Promise<string> {
  const reply = await call<{ version?: string }>(server, 'api', PATIENCE);
  return `Jupyter Server ${reply.version} at ${server.url}`;
}

export async function checkCredentials(server: Server): Promise<string> {
  await call(server, 'api/contents?content=0', PATIENCE);
  return server.token ? 'the token is accepted' : server.cookie ? 'signed in' : 'none are needed';
}

export async function checkExtension(server: Server): Promise<string> {
  const theirs = (await getStatus(server)).version;
  // A laptop and a server need not be upgraded together. A command that needs more says so.
  return `Jupyter Bridge ${theirs}${theirs === version ? '' : `; this command is ${version}`}`;
}

interface PageConfig {
  appVersion?: string;
  federated_extensions?: { name: string }[];
  disabledExtensions?: string[];
}

export async function checkPage(server: Server): Promise<string> {
  const response = await send(server, 'lab', PATIENCE).catch((error: unknown) => {
    const hint = "Install jupyterlab into the server's environment, and restart the server.";
    throw error instanceof Refusal
      ? new BridgeError('no_host', `The server has no JupyterLab (HTTP ${error.status}).`, hint)
      : error;
  });
  let html = '';
  for await (const chunk of chunks(server, response)) {
    html += chunk;
  }
  const json = /<script id="jupyter-config-data"[^>]*>(.*?)<\/script>/s.exec(html)?.[1];
  const config = JSON.parse(json ?? '{}') as PageConfig;
  const [major, minor] = (config.appVersion ?? '').split('.').map(Number);
  if (major < 4 || (major === 4 && minor < 4)) {
    const message = `JupyterLab ${config.appVersion} is older than 4.4.`;
    throw new BridgeError('no_host', message, 'Upgrade it: pip install --upgrade jupyterlab');
  }
  if (config.disabledExtensions?.includes(LAB_EXTENSION)) {
    const hint = `On the server: jupyter labextension enable ${LAB_EXTENSION}`;
    throw new BridgeError('no_host', 'The JupyterLab extension is disabled.', hint);
  }
  if (!config.federated_extensions?.some(({ name }) => name === LAB_EXTENSION)) {
    throw new BridgeError(
      'no_host',
      "JupyterLab's page does not load the extension.",
      'Install the jupyterlab-bridge wheel where JupyterLab is; see `jupyter labextension list`.'
    );
  }
  const loaded = config.federated_extensions.map(({ name }) => name);
  const lacking = Object.entries(RENDERERS).flatMap(([name, from]) =>
    loaded.includes(name) ? [] : from
  );
  const advice = `; to draw widgets and charts, run there: pip install ${lacking.join(' ')}`;
  return `JupyterLab ${config.appVersion} loads the extension${lacking.length ? advice : ''}`;
}

/** Opens the hosts' WebSocket and says nothing on it, so the server counts no host. */
export async function checkSocket(server: Server): Promise<string> {
  const headers = {
    Connection: 'Upgrade',
    Upgrade: 'websocket',
    'Sec-WebSocket-Version': '13',
    'Sec-WebSocket-Key': randomBytes(16).toString('base64')
  };
  const response = await exchange(server, `${API_PREFIX}host`, { ...PATIENCE, headers });
  response.socket.destroy();
  if (response.statusCode === 403) {
    const hint = "Ask the server's administrator for `execute` on `kernels`.";
    throw new BridgeError('unauthorized', 'You may read on this server, but not run code.', hint);
  }
  if (response.statusCode !== 101) {
    throw new BridgeError(
      'no_host',
      `A WebSocket does not get through to the server (HTTP ${response.statusCode}).`,
      'Have the proxy in front of it pass on the Upgrade and Connection headers.'
    );
  }
  return 'gets through, and you may run code';
}

export async function checkKernels(server: Server, file?: string): Promise<string> {
  const reply = await call<{ kernelspecs?: object }>(server, 'api/kernelspecs', PATIENCE);
  const names = Object.keys(reply.kernelspecs ?? {});
  if (!names.length) {
    const hint = "Install one into the server's environment: pip install ipykernel";
    throw new BridgeError('no_kernel', 'The server has no kernels.', hint);
  }
  const target = file === undefined ? null : await locateOn(server, file).catch(() => null);
  const found = target && (await interpreterOf(file!, target));
  if (found?.running) {
    const hint = `jupyter-bridge restart ${asArgument(file!)}`;
    throw new BridgeError('conflict', movedNote(found), hint);
  }
  return names.join(', ') + (found ? `; ${file} runs on ${describeInterpreter(found)}` : '');
}

export async function checkTab(server: Server, file = 'FILE'): Promise<string> {
  const status = await getStatus(server);
  if (hasTab(status)) return 'attached and answering';
  if (status.hosts.some(({ kind }) => kind === 'tab')) {
    const hint = 'Bring it to the front, or reload it.';
    throw new BridgeError('no_host', 'The tab does not answer.', hint);
  }
  return `none, so cells run headless; to see them: jupyter-bridge open ${asArgument(file)}`;
}

export async function checkFile(server: Server, file: string): Promise<string> {
  const target = await locateOn(server, file);
  const { path, copy, status } = target;
  const where = `${path} on the server${copy === 'guessed' ? ', at a guess' : ''}`;
  const open = openPaths(status).includes(path) ? 'open' : 'not open';
  const theirs = copy ? await readFile(server, path) : null;
  if (theirs && !readIfPresent(file)) return `${where}, ${open}; only the server has it`;
  const local = loadNotebook(file).bytes;
  if (!copy || theirs?.equals(local)) return `${where}, ${open}`;
  const bases = new MergeBaseStore(server, file, path);
  if (theirs && !bases.base?.equals(theirs)) {
    plan({
      file,
      target,
      bases,
      local,
      server: theirs,
      pageSaves: await pageSavesOf(target, local)
    });
  }
  return `${where}, ${open}; the next run ${theirs ? 'brings it into step' : 'creates it'}`;
}

/** Gives null while all is well and there is nothing to say. */
export async function checkOutputs(server: Server, file?: string): Promise<string | null> {
  const target = file === undefined ? null : await locateOn(server, file).catch(() => null);
  const found = target && (await serverArchive(server, target.path, false));
  const archive = typeof found === 'object' ? found?.archive : undefined;
  const listed = archive?.problems ?? (await getStatus(server)).problems ?? [];
  if (listed.length)
    throw BridgeError.from({ ...listed[0], message: listed.map(p => p.message).join(' ') });
  const { cells = [] } = (archive?.notebook ?? {}) as { cells?: { result?: string }[] };
  const cut = new Set(archive?.results.flatMap(({ id, cut }) => (cut ? id : [])));
  const indexes = cells.flatMap(({ result = '' }, index) => (cut.has(result) ? index : []));
  return indexes.length ? `some output of cell ${indexes.join(', ')} was too long to keep` : null;
}

/** A write that names a revision which no file has is refused, and the refusal lists them. */
function pageSavesOf({ server, path }: Target, local: Buffer) {
  const request = { path, bytes: local.toString('base64'), revision: 'none' };
  return command(server, 'sync', request).then(
    () => undefined,
    (error: unknown) => (error instanceof Outdated ? error.pageSaves : undefined)
  );
}
