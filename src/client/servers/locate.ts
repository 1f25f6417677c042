/** Choosing the server for a file. */

import path from 'node:path';
import { BridgeError, type Status } from '../../protocol';
import { guessPath, mappedPath } from '../connections/mapping';
import { reach } from '../connections/reach';
import { type Connection, connectionFor, listConnections } from '../connections/store';
import { absolutePath, isHidden, pathUnder, realPath } from '../fs/paths';
import { type Address, isSameServer, parseAddress } from '../http/address';
import { getStatus, hasTab, openPaths } from '../http/api';
import { hasFile } from '../http/contents';
import { asArgument } from '../shell';
import { type LocalServer, localServers } from './records';

export type Server = Address & Partial<LocalServer> & { connection?: Connection };

/** A file as a server knows it. */
export interface Target {
  server: Server;
  path: string;
  status: Status;
  /** Set if the server has its own copy of the file, and says how `path` was arrived at. */
  copy?: 'mapped' | 'guessed';
}

/** No running server has the file under its root. */
export class Unserved extends BridgeError {
  constructor(file: string) {
    super(
      'no_server',
      `No running Jupyter server serves ${file}.`,
      `Start one with \`jupyter-bridge open ${asArgument(file)}\`, or name one with --server URL.`
    );
  }
}

/**
 * The server that the user named, by `url` or in the environment, if any. A connection's server is
 * reached with that connection's credentials, and the connection that holds `file` comes first.
 */
export async function namedServer(url?: string, file = '.'): Promise<Server | null> {
  url ||= process.env.JUPYTER_BRIDGE_SERVER;
  if (!url) return null;
  const address = parseAddress(url);
  const connection = [connectionFor(file), ...listConnections().connections].find(
    other => other && isSameServer(other, address)
  );
  if (connection) {
    const token = address.token || environmentToken();
    return Object.assign(reach(connection), token ? { token, renewal: undefined } : {});
  }
  return withLocalRecord(address);
}

/** The address, with the token from the environment or from its record, if it runs here. */
export async function withLocalRecord(address: Address): Promise<Server> {
  const [local] = await localServers(server => isSameServer(server, address));
  const token = address.token || environmentToken() || local?.token || '';
  return { ...(local ?? address), token };
}

/** The named server, else that of the connected folder that `file` is in. Null means a local one. */
export async function chosenServer(file: string, url?: string): Promise<Server | null> {
  const named = await namedServer(url, file);
  const connection = named ? null : connectionFor(file);
  return connection ? reach(connection) : named;
}

/** The running local servers that are `wanted`. One with a password only records no token. */
export async function discover(wanted?: (server: LocalServer) => boolean): Promise<LocalServer[]> {
  const servers = await localServers(wanted);
  return servers.map(server => ({ ...server, token: server.token || environmentToken() }));
}

/** Find `file` on the chosen server, or else on the best of the local servers that hold it. */
export async function locate(file: string, url?: string): Promise<Target> {
  const chosen = await chosenServer(file, url);
  return chosen ? locateOn(chosen, file) : locateLocally(file);
}

export async function locateOn(server: Server, file: string): Promise<Target> {
  const status = await getStatus(server);
  if (!server.root) {
    const mapped = server.connection && mappedPath(server.connection, file);
    return mapped
      ? { server, status, path: mapped, copy: 'mapped' }
      : { server, status, path: await guessPath(server, file, status), copy: 'guessed' };
  }
  const found = localPath(server.root, absolutePath(file), status);
  if (found === null) {
    throw new BridgeError(
      'not_found',
      `The Jupyter server at ${server.url} has no file that matches ${file}.`,
      `It serves ${server.root}. Move the file there, or leave out --server.`
    );
  }
  return { server, path: found, status };
}

export async function locateLocally(file: string): Promise<Target> {
  const absolute = absolutePath(file);
  const probes = await probe(await discover(({ root }) => pathUnder(root, absolute) !== null));
  const depth = ({ root }: LocalServer) => realPath(root).length;
  probes.sort((a, b) => depth(b.server) - depth(a.server));

  const targets: Target[] = [];
  for (const { server, status } of probes) {
    const found = status && localPath(server.root, absolute, status);
    // Unless it is set up to, a server refuses what lies in a hidden folder.
    if (found && (!isHidden(found) || (await hasFile(server, found)))) {
      targets.push({ server, path: found, status });
    }
  }
  const best =
    targets.find(target => openPaths(target.status).includes(target.path)) ??
    targets.find(target => hasTab(target.status)) ??
    targets[0];
  if (!best) throw probes.find(({ error }) => error)?.error ?? new Unserved(file);
  return best;
}

/** A file with several names goes by the one under which it is open. */
function localPath(root: string, file: string, status: Status): string | null {
  const direct = pathUnder(root, file);
  const open = openPaths(status);
  if (direct !== null && open.includes(direct)) return direct;
  const real = realPath(file);
  return open.find(other => realPath(path.join(root, other)) === real) ?? direct;
}

function environmentToken(): string {
  return process.env.JUPYTER_TOKEN?.trim() ?? '';
}

export type Probe<Server> =
  | { server: Server; status: Status; error?: undefined }
  | { server: Server; status?: undefined; error: BridgeError };

/** Once one server has answered, how much longer a hung one may hold the command up. */
const GRACE_MS = 2000;

/** Ask all these servers for their status at once. */
export async function probe<Server extends Address>(servers: Server[]): Promise<Probe<Server>[]> {
  const impatience = new AbortController();
  let timer: NodeJS.Timeout | undefined;
  const probes = servers.map(async (server): Promise<Probe<Server>> => {
    try {
      const status = await getStatus(server, servers.length > 1 ? impatience.signal : undefined);
      timer ??= setTimeout(() => impatience.abort(), GRACE_MS);
      return { server, status };
    } catch (error) {
      if (error instanceof BridgeError) return { server, error };
      throw error;
    }
  });
  return Promise.all(probes).finally(() => clearTimeout(timer));
}
