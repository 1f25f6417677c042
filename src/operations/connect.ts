/** Tying the current folder to a remote server, and untying it. */

import { X509Certificate } from 'node:crypto';
import { existsSync } from 'node:fs';
import path from 'node:path';
import { endConnection, type Ending, replaceConnection } from '../client/connections/ending';
import { type Ask, signIn } from '../client/connections/login';
import { inferFolder, namedFolder } from '../client/connections/mapping';
import { connectedFolder, type Connection } from '../client/connections/store';
import { adoptEqualCopies } from '../client/copies/adopt';
import { readIfPresent } from '../client/fs/files';
import { realPath } from '../client/fs/paths';
import { isLoopback, parseAddress, shownPath } from '../client/http/address';
import { withLocalRecord } from '../client/servers/locate';
import { connectSsh } from '../client/ssh/connect';
import { parseDestination } from '../client/ssh/destination';
import { withConnectionLock } from '../client/ssh/lifecycle';
import { BridgeError } from '../protocol';
import { usage } from './context';
import { connectionInfo } from './servers';

export interface ConnectOptions {
  dir?: string;
  ca?: string;
  ssh?: string;
  sshConfig?: string;
  python?: string;
  askSecret: Ask;
  /** Takes what `ssh` prints. */
  onSshText(text: string): void;
  onWarning(text: string): void;
}

interface Connected {
  connection: Connection;
  started: boolean;
  /** What became of the connection that this one replaced. */
  ending: Ending | null;
}

/** To `url`, or else to `options.ssh`. The URL `-` is asked for as a secret. */
export async function connectFolder(url: string | undefined, options: ConnectOptions) {
  const hint = 'Use `connect URL`, or `connect --ssh HOST:DIR`.';
  if ((url === undefined) === (options.ssh === undefined))
    throw usage('Name one server, by its URL or by --ssh.', hint);
  if (url !== undefined && (options.python ?? options.sshConfig) !== undefined) {
    throw usage('--python and --ssh-config go with --ssh.', hint);
  }
  const folder = realPath(process.cwd());
  const connected = await (url === undefined
    ? connectHost(folder, options)
    : connectUrl(folder, url, options));
  await adoptEqualCopies(connected.connection);
  return { ...connected, connection: connectionInfo(connected.connection) };
}

/** `folder` is null if the current one is not connected. */
export async function disconnectFolder(): Promise<{
  folder: string | null;
  server: Ending | null;
}> {
  const folder = connectedFolder('.');
  const server =
    folder === null ? null : await withConnectionLock(folder, () => endConnection(folder));
  return { folder, server };
}

async function connectHost(folder: string, options: ConnectOptions): Promise<Connected> {
  const { ssh, sshConfig, python } = options;
  const destination = parseDestination(ssh!);
  if (sshConfig !== undefined && !existsSync(sshConfig)) {
    throw new BridgeError('not_found', `There is no file ${sshConfig}.`, 'Check --ssh-config.');
  }
  // The supervisor logs in again from another folder.
  const config = sshConfig && path.resolve(sshConfig);
  const given = process.env.JUPYTER_BRIDGE_SSH || undefined;
  const program = given && given !== path.basename(given) ? path.resolve(given) : given;
  const route = { ...destination, config, program, python };
  const { server, ...connected } = await connectSsh(folder, route, options.onSshText);
  server.faults.forEach(fault => options.onWarning(`${fault} Using another.`));
  return { ...connected, started: server.started };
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
