import { getStatus } from '../../client/api';
import { isSsh, listConnections } from '../../client/connections/store';
import { chosenServer, discover, locate, type Server } from '../../client/locate';
import { ownedLog } from '../../client/owned';
import { type Probe, probe } from '../../client/probe';
import type { LocalServer } from '../../client/records';
import { BridgeError, errorInfo, type Status } from '../../protocol';
import type { Outcome, ServerOptions } from '../outcome';
import { connectionInfo, describeConnection, serverInfo } from '../servers';

export default async function status(
  file: string | undefined,
  options: ServerOptions
): Promise<Outcome> {
  if (file !== undefined) {
    const { server, path, status } = await locate(file, options.server);
    const notebooks = status.notebooks.filter(notebook => notebook.path === path);
    const open = notebooks.some(({ hosts }) => hosts.length > 0);
    const { data, text } = await describe([{ server, status: { ...status, notebooks } }]);
    return {
      data: { path, open, kernel: notebooks[0]?.kernel ?? null, ...data },
      text: notebooks.length ? text : `${text}\n  ${path}: not open`
    };
  }
  const named = await chosenServer('.', options.server);
  const probes = named
    ? [{ server: named, status: await getStatus(named) }]
    : await probe<Server>(await discover());
  // Other folders' servers are not asked: that could mean logging in to other machines.
  const { connections } = listConnections();
  const others = connections.filter(({ folder }) => folder !== named?.connection?.folder);
  if (!probes.length) {
    const hint = others.length
      ? `This folder is not connected, but these are: ${others.map(c => c.folder).join(', ')}.`
      : 'Start one with `jupyter-bridge open FILE`, or name one with --server URL.';
    throw new BridgeError('no_server', 'No Jupyter server is running.', hint);
  }
  const usable = probes.some(({ status }) => status);
  const { data, text } = await describe(probes);
  return {
    data: { ...data, connections: connections.map(connectionInfo) },
    text: [text, ...others.map(other => `Also connected: ${describeConnection(other)}`)].join('\n'),
    error: usable ? undefined : errorInfo(probes[0].error)
  };
}

/** The log of a server that this tool started, on whichever machine that is. Otherwise null. */
async function logOf(server: Server): Promise<string | null> {
  const { connection } = server;
  if (connection && isSsh(connection)) {
    const { log } = (await (await import('../../client/ssh/ask')).ask(connection, 'find')).result;
    return log && `${connection.ssh.host}:${log}`;
  }
  return server.pid ? ownedLog(server as LocalServer) : null;
}

async function describe(probes: Probe<Server>[]): Promise<Outcome> {
  const servers = [];
  const lines = [];
  for (const { server, status, error } of probes) {
    const log = await logOf(server);
    const { connection } = server;
    const info = {
      ...serverInfo(server),
      owned: log !== null,
      log,
      connection: connection ? connectionInfo(connection) : null
    };
    servers.push({ ...info, ...status, error: error && errorInfo(error) });
    const details = [
      ...(connection ? [`connects ${describeConnection(connection)}`] : []),
      ...(log ? [`started by jupyter-bridge; log: ${log}`] : []),
      ...(status ? describeStatus(status) : [error.message, error.hint])
    ];
    lines.push(server.root ? `${server.url} serves ${server.root}` : server.url);
    lines.push(...details.map(detail => `  ${detail}`));
  }
  return { data: { servers }, text: lines.join('\n') };
}

function describeStatus({ version, jupyter_server, hosts, notebooks }: Status): string[] {
  const attached = hosts.map(({ kind, responsive }) => (responsive ? kind : `${kind} (silent)`));
  return [
    `Jupyter Bridge ${version} on Jupyter Server ${jupyter_server}`,
    `attached: ${attached.join(', ') || 'no tab'}`,
    ...notebooks.map(({ path, hosts, kernel }) => {
      const state = kernel ? `kernel ${kernel.name} ${kernel.state}` : 'no kernel';
      return `${path}: ${hosts.length ? 'open' : 'not open'}, ${state}`;
    })
  ];
}
