/** Tying the current folder to a remote server, and untying it. */

import { X509Certificate } from 'node:crypto';
import { existsSync } from 'node:fs';
import path from 'node:path';
import { endConnection, type Ending, replaceConnection } from '../client/connections/ending';
import { type Ask, signIn } from '../client/connections/login';
import { inferFolder, namedFolder } from '../client/connections/mapping';
import { reach } from '../client/connections/reach';
import {
  connectedFolder,
  type Connection,
  connectionFor,
  type SshRoute
} from '../client/connections/store';
import { adoptEqualCopies } from '../client/copies/adopt';
import { readIfPresent } from '../client/fs/files';
import { realPath } from '../client/fs/paths';
import { isLoopback, parseAddress, shownPath } from '../client/http/address';
import { getStatus } from '../client/http/api';
import { carry } from '../client/project/carry';
import { withLocalRecord } from '../client/servers/locate';
import { connectSsh, type SshOptions } from '../client/ssh/connect';
import { parseDestination } from '../client/ssh/destination';
import { withConnectionLock } from '../client/ssh/lifecycle';
import type { Job } from '../client/ssh/messages';
import { BridgeError } from '../protocol';
import { usage } from './context';
import { connectionInfo } from './servers';

export interface ConnectOptions extends SshOptions {
  dir?: string;
  ca?: string;
  ssh?: string;
  sshConfig?: string;
  python?: string;
  slurm?: string;
  via?: string;
  askSecret: Ask;
  onWarning(text: string): void;
}

interface Connected {
  connection: Connection;
  started: boolean;
  job?: Job;
  /** What became of the connection that this one replaced. */
  ending: Ending | null;
}

/** To `url`, or through `ssh` or `via`, or else as before. The URL `-` is asked for as a secret. */
export async function connectFolder(url: string | undefined, options: ConnectOptions) {
  const hint = 'Use `connect URL`, or `connect --ssh HOST:DIR`.';
  const { ssh, via, python, sshConfig, slurm, install } = options;
  const isBare = (url ?? ssh ?? via) === undefined;
  const old = isBare ? connectionFor('.') : null;
  if ((isBare && !old?.ssh) || (url !== undefined && ssh !== undefined))
    throw usage('Name one server, by its URL or by --ssh.', hint);
  if (url !== undefined && (python ?? sshConfig ?? slurm ?? via ?? install) !== undefined) {
    throw usage('--python, --ssh-config, --install, --slurm and --via go with --ssh.', hint);
  }
  const folder = old?.folder ?? realPath(process.cwd());
  const connected = await (url === undefined
    ? connectHost(folder, old?.ssh ?? destinationOf(options), options)
    : connectUrl(folder, url, options));
  await noteEqualFiles(connected.connection);
  return { ...connected, connection: connectionInfo(connected.connection) };
}

/** `folder` is null if the current one is not connected. */
export async function disconnectFolder(stop: boolean): Promise<{
  folder: string | null;
  server: Ending | null;
}> {
  const folder = connectedFolder('.');
  const server =
    folder === null ? null : await withConnectionLock(folder, () => endConnection(folder, stop));
  return { folder, server };
}

/** So that the first edit to a file has a version to start from, also outside git. */
async function noteEqualFiles(connection: Connection): Promise<void> {
  const server = reach(connection);
  const look = async () => carry({ server, status: await getStatus(server) }, { looks: true });
  // Whatever goes wrong here does so again at the first run, which reports it.
  await Promise.all([adoptEqualCopies(connection), look().catch(() => null)]);
}

type Destination = Pick<SshRoute, 'host' | 'dir' | 'via'>;

function destinationOf({ ssh, via, dir }: ConnectOptions): Destination {
  if (via !== undefined && (!via.trim() || /[\r\n]/.test(via)))
    throw usage(
      'The value of --via is not a command.',
      "Give one such as: --via 'docker exec -i NAME'"
    );
  if (ssh !== undefined) return { ...parseDestination(ssh), via };
  if (dir) return { host: '', dir, via };
  throw usage(
    '--via needs the folder in the container.',
    'Add --dir FOLDER, or --ssh HOST:FOLDER.'
  );
}

async function connectHost(
  folder: string,
  { host, dir, via }: Destination,
  options: ConnectOptions
): Promise<Connected> {
  const { sshConfig, python, slurm } = options;
  if (sshConfig !== undefined && !existsSync(sshConfig)) {
    throw new BridgeError('not_found', `There is no file ${sshConfig}.`, 'Check --ssh-config.');
  }
  // The supervisor logs in again from another folder.
  const config = sshConfig && path.resolve(sshConfig);
  const given = process.env.JUPYTER_BRIDGE_SSH || undefined;
  const program = given && given !== path.basename(given) ? path.resolve(given) : given;
  const route = { host, dir, via, config, program, python, slurm };
  const { server, ...connected } = await connectSsh(folder, route, options);
  server.faults.forEach(fault => options.onWarning(`${fault} Using another.`));
  if (server.cluster)
    options.onWarning(
      `${host} has Slurm. If it is a login node, run \`jupyter-bridge stop\` and connect with --slurm.`
    );
  if (options.install && !server.started)
    options.onWarning(
      'A server was running there already. To move to this version: jupyter-bridge stop'
    );
  return { ...connected, started: server.started, job: server.job };
}

async function connectUrl(
  folder: string,
  given: string,
  options: ConnectOptions
): Promise<Connected> {
  const ca = options.ca && readAuthority(options.ca);
  const text = given === '-' ? await options.askSecret("The server's URL") : given;
  const pasted = parseAddress(text);
  const parsed = new URL(pasted.url);
  if (parsed.protocol === 'http:' && !isLoopback(parsed)) {
    options.onWarning(
      'This URL is not HTTPS, so the network can read your token. Consider `connect --ssh`.'
    );
  }
  const start = { ...pasted, token: (await withLocalRecord(pasted)).token, ca };
  const { address, status } = await signIn(start, options.askSecret);
  const dir =
    options.dir === undefined
      ? await inferFolder(address, folder, shownPath(text), status)
      : await namedFolder(address, options.dir);
  const { url, token, cookie, hub } = address;
  const connection: Connection = { folder, dir, url, token, cookie, ca, hub };
  const ending = await withConnectionLock(folder, () => replaceConnection(connection));
  return { connection, started: false, ending };
}

function readAuthority(file: string): string {
  const pem = readIfPresent(file)?.toString();
  const hint = "Give --ca the certificate, in PEM, of the authority that signed the server's.";
  if (pem === undefined) throw new BridgeError('not_found', `There is no file ${file}.`, hint);
  // The file may hold a private key too, which is not ours to keep.
  const blocks = pem.match(/-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g) ?? [''];
  try {
    return blocks.map(block => new X509Certificate(block).toString()).join('');
  } catch {
    throw new BridgeError('bad_request', `${file} holds no certificate.`, hint);
  }
}
