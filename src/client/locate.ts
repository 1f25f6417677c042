/** Choosing the server for a file. */

import path from 'node:path';
import { BridgeError, type Status } from '../protocol';
import { type Address, parseAddress } from './address';
import { getStatus, hasFile, hasTab, openPaths } from './api';
import { absolutePath, isHidden, longestTail, pathUnder, realPath, tails } from './paths';
import { probe } from './probe';
import { type LocalServer, localServers } from './records';

export type Server = Address & Partial<LocalServer>;

/** A file as a server knows it. */
export interface Target {
  server: Server;
  path: string;
  status: Status;
}

/** No running server has the file under its root. */
export class Unserved extends BridgeError {
  constructor(file: string) {
    super(
      'no_server',
      `No running Jupyter server serves ${file}.`,
      `Start one with \`jupyter-bridge open ${file}\`, or name one with --server URL.`
    );
  }
}

/** The server that the user named, by `url` or in the environment, if any. */
export async function namedServer(url?: string): Promise<Server | null> {
  url ||= process.env.JUPYTER_BRIDGE_SERVER;
  if (!url) {
    return null;
  }
  const address = parseAddress(url);
  const [local] = await localServers(server => isSameServer(server, address));
  const token = address.token || environmentToken() || local?.token || '';
  return { ...(local ?? address), token };
}

/** The running local servers that are `wanted`. One with a password only records no token. */
export async function discover(wanted?: (server: LocalServer) => boolean): Promise<LocalServer[]> {
  const servers = await localServers(wanted);
  return servers.map(server => ({ ...server, token: server.token || environmentToken() }));
}

/** Find `file` on the named server, or else on the best of the local servers that hold it. */
export async function locate(file: string, url?: string): Promise<Target> {
  const named = await namedServer(url);
  return named ? locateOn(named, file) : locateLocally(file);
}

export async function locateOn(server: Server, file: string): Promise<Target> {
  const absolute = absolutePath(file);
  const status = await getStatus(server);
  const found = server.root
    ? localPath(server.root, absolute, status)
    : await remotePath(server, absolute, status);
  if (found === null) {
    throw new BridgeError(
      'not_found',
      `The Jupyter server at ${server.url} has no file that matches ${file}.`,
      server.root
        ? `It serves ${server.root}. Move the file there, or leave out --server.`
        : 'Copy the file to the server, so that its path there is an ending of its path here.'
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
  if (!best) {
    throw probes.find(({ error }) => error)?.error ?? new Unserved(file);
  }
  return best;
}

/** A file with several names goes by the one under which it is open. */
function localPath(root: string, file: string, status: Status): string | null {
  const direct = pathUnder(root, file);
  const open = openPaths(status);
  if (direct !== null && open.includes(direct)) {
    return direct;
  }
  const real = realPath(file);
  return open.find(other => realPath(path.join(root, other)) === real) ?? direct;
}

async function remotePath(server: Address, file: string, status: Status): Promise<string | null> {
  const endings = tails(file);
  const present = await Promise.all(endings.map(tail => hasFile(server, tail)));
  return longestTail(file, [...openPaths(status), ...endings.filter((_, at) => present[at])]);
}

function isSameServer(a: Address, b: Address): boolean {
  const [first, second] = [a, b].map(({ url }) => url.replace('//localhost:', '//127.0.0.1:'));
  return first === second;
}

function environmentToken(): string {
  return process.env.JUPYTER_TOKEN?.trim() ?? '';
}
