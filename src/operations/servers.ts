/** Listing and stopping servers. */

import type { Ending } from '../client/connections/ending';
import { askSupervisor } from '../client/connections/reach';
import {
  type Connection,
  connectionFor,
  isSsh,
  listConnections,
  placeOf,
  type SshConnection,
  type SshRoute
} from '../client/connections/store';
import { isSameServer } from '../client/http/address';
import { getStatus } from '../client/http/api';
import { stopHosts } from '../client/servers/hosts';
import {
  chosenServer,
  discover,
  locate,
  namedServer,
  probe,
  type Probe,
  type Server
} from '../client/servers/locate';
import { ownedLog, stopOwned } from '../client/servers/owned';
import type { LocalServer } from '../client/servers/records';
import type { Job } from '../client/ssh/messages';
import { BridgeError, type ErrorInfo, errorInfo, type Status } from '../protocol';
import type { Context } from './context';
import { currentCell } from './cursor';
import { interpreterOf } from './interpreter';

export interface ServerInfo {
  url: string;
  /** Null, like `pid`, unless the server runs on this machine. */
  root: string | null;
  pid: number | null;
}

/** All that is ever told of a server, so that its token cannot slip out. */
export function serverInfo({ url, root, pid }: Server): ServerInfo {
  return { url, root: root ?? null, pid: pid ?? null };
}

export interface ConnectionInfo extends Pick<Connection, 'folder' | 'url' | 'dir'> {
  ssh?: Pick<SshRoute, 'host' | 'dir' | 'via' | 'slurm'> | null;
}

/** All that is ever told of a connection. */
export function connectionInfo({ folder, url, dir, ssh }: Connection): ConnectionInfo {
  return {
    folder,
    url,
    dir,
    ssh: ssh ? { host: ssh.host, dir: ssh.dir, via: ssh.via, slurm: ssh.slurm } : null
  };
}

export function describeConnection({ folder, url, dir, ssh }: ConnectionInfo): string {
  const there = ssh && (ssh.via ? `${ssh.dir} on ${placeOf(ssh)}` : `${ssh.host}:${ssh.dir}`);
  return `${folder} to ${there ? `${there}, through` : `/${dir} on`} ${url}`;
}

export function describeJob({ id, node, left }: Job): string {
  return `Slurm job ${id} on ${node}, with ${/^\d/.test(left) ? `${left} left` : 'no time limit'}`;
}

export function describeEnding(ending: Ending): string {
  const { host } = ending;
  switch (ending.fate) {
    case 'stopped':
      return ending.job
        ? `Cancelled Slurm job ${ending.job} on ${host}.`
        : `Stopped JupyterLab on ${host} (${ending.root}).`;
    case 'busy':
      return `Left JupyterLab running on ${host}: a kernel is busy.\nTo return to it: ${ending.back}\nTo end it from there: jupyter-bridge disconnect --stop`;
    case 'in_use':
      return `Left JupyterLab running on ${host}: another connection uses it.`;
    case 'not_ours':
      return `Left the Jupyter server on ${host} running: jupyter-bridge did not start it.`;
    case 'gone':
      return `The Jupyter server on ${host} had already ended.`;
    case 'unreachable':
      return `${ending.error.message} JupyterLab may still run on ${host}: see \`jupyter server list\` there.`;
  }
}

/** A server's status, or why it has none. */
export interface ServerStatus extends ServerInfo, Partial<Status> {
  owned: boolean;
  log: string | null;
  job?: Job;
  connection: ConnectionInfo | null;
  error?: ErrorInfo;
}

/** The server that the other operations would choose for this file, with only its notebook. */
export async function fileStatus(file: string, context: Context) {
  const target = await locate(file, context.server);
  const { server, path, status } = target;
  const interpreter = await interpreterOf(file, target);
  const notebooks = status.notebooks.filter(notebook => notebook.path === path);
  const open = notebooks.some(({ hosts }) => hosts.length > 0);
  const servers = [await statusOf({ server, status: { ...status, notebooks } })];
  const current_cell = await currentCell(file, context, [target]);
  return { path, open, kernel: notebooks[0]?.kernel ?? null, interpreter, current_cell, servers };
}

/** The chosen server, or else every local one. */
export async function allStatus(context: Context) {
  const named = await chosenServer('.', context.server);
  const probes = named
    ? [{ server: named, status: await getStatus(named) }]
    : await probe<Server>(await discover());
  // Other folders' servers are not asked: that could mean logging in to other machines.
  const { connections } = listConnections();
  if (!probes.length) {
    const hint = connections.length
      ? `This folder is not connected, but these are: ${connections.map(c => c.folder).join(', ')}.`
      : 'Start one with `jupyter-bridge open FILE`, or name one with --server URL.';
    throw new BridgeError('no_server', 'No Jupyter server is running.', hint);
  }
  return {
    servers: await Promise.all(probes.map(statusOf)),
    connections: connections.map(connectionInfo),
    current_cell: await currentCell('.', context, probes)
  };
}

async function statusOf({ server, status, error }: Probe<Server>): Promise<ServerStatus> {
  const { log, job } = await originOf(server);
  const connection = server.connection ? connectionInfo(server.connection) : null;
  return {
    ...serverInfo(server),
    owned: log !== null,
    log,
    job,
    connection,
    ...status,
    error: error && errorInfo(error)
  };
}

/** `log` is null unless this tool started the server, on whichever machine that is. */
async function originOf(server: Server): Promise<Pick<ServerStatus, 'log' | 'job'>> {
  const { connection } = server;
  if (connection && isSsh(connection)) {
    const { log, job } = (await askSupervisor(connection, 'find')).result;
    return { log: log && `${placeOf(connection.ssh)}:${log}`, job };
  }
  return { log: server.pid ? ownedLog(server as LocalServer) : null };
}

/** Stop the headless hosts and the servers that this tool started. */
export async function stopServers(context: Context) {
  // A server named in the environment is for everyday commands, and would hide ours from `stop`.
  const named = context.server ? await namedServer(context.server) : null;
  // Only this folder's: work on another machine should not end by a command typed elsewhere.
  const connection = named ? named.connection : connectionFor('.');
  // First, so that they can store their outputs.
  const hosts = await stopHosts(host =>
    host.folder ? host.folder === connection?.folder : !named || isSameServer(host, named)
  );
  const local = await stopOwned(server => !named || server.pid === named.pid);
  const remote = connection &&
    isSsh(connection) && { url: connection.url, ...(await stopRemote(connection)) };
  return {
    hosts: hosts.map(({ url, pid }) => ({ url, pid })),
    local: local.map(serverInfo),
    remote
  };
}

async function stopRemote(connection: SshConnection): Promise<Ending> {
  const host = placeOf(connection.ssh);
  return askSupervisor(connection, 'stop').then(
    ({ result }) => ({ host, ...result }),
    (error: unknown) => ({ host, fate: 'unreachable', error: errorInfo(error) })
  );
}
