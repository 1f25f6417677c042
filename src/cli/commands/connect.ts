import { X509Certificate } from 'node:crypto';
import { existsSync } from 'node:fs';
import path from 'node:path';
import { isLoopback, parseAddress, shownPath } from '../../client/address';
import { type Ending, replaceConnection } from '../../client/connections/ending';
import { signIn } from '../../client/connections/login';
import { inferFolder, namedFolder } from '../../client/connections/mapping';
import type { Connection } from '../../client/connections/store';
import { withLocalRecord } from '../../client/locate';
import { realPath } from '../../client/paths';
import { connectSsh } from '../../client/ssh/connect';
import { parseDestination } from '../../client/ssh/destination';
import { withConnectionLock } from '../../client/ssh/lifecycle';
import { supervise } from '../../client/ssh/supervisor';
import { BridgeError } from '../../protocol';
import { readIfPresent } from '../../client/files';
import type { CommonOptions, Outcome } from '../outcome';
import { adoptEqualCopies } from '../../client/copies/adopt';
import { askSecret } from '../secrets';
import { connectionInfo, describeConnection, describeEnding } from '../servers';
import { note, write } from '../terminal';

interface ConnectOptions extends CommonOptions {
  dir?: string;
  ca?: string;
  ssh?: string;
  sshConfig?: string;
  python?: string;
  supervise?: boolean;
}

interface Connected {
  connection: Connection;
  started: boolean;
  ending: Ending | null;
}

export default async function connect(
  url: string | undefined,
  options: ConnectOptions
): Promise<Outcome> {
  if (options.supervise) {
    return supervise();
  }
  const hint = 'Use `connect URL`, or `connect --ssh HOST:DIR`.';
  if ((url === undefined) === (options.ssh === undefined)) {
    throw new BridgeError('bad_request', 'Name one server, by its URL or by --ssh.', hint);
  }
  if (url !== undefined && (options.python ?? options.sshConfig) !== undefined) {
    throw new BridgeError('bad_request', '--python and --ssh-config go with --ssh.', hint);
  }
  const folder = realPath(process.cwd());
  const { connection, started, ending } = await (url === undefined
    ? connectHost(folder, options)
    : connectUrl(folder, url, options));
  await adoptEqualCopies(connection);
  const lines = [
    ...(ending ? [describeEnding(ending)] : []),
    ...(started ? [`Started JupyterLab on ${connection.ssh?.host}.`] : []),
    `Connected ${describeConnection(connection)}`
  ];
  return { data: { ...connectionInfo(connection), started }, text: lines.join('\n') };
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
  const { server, ...connected } = await connectSsh(folder, route, text => write('stderr', text));
  server.faults.forEach(fault => note(`${fault} Using another.`));
  return { ...connected, started: server.started };
}

async function connectUrl(
  folder: string,
  given: string,
  options: ConnectOptions
): Promise<Connected> {
  const ca = options.ca && readAuthority(options.ca);
  const text = given === '-' ? await askSecret("The server's URL") : given;
  const pasted = parseAddress(text);
  const parsed = new URL(pasted.url);
  if (parsed.protocol === 'http:' && !isLoopback(parsed)) {
    note('This URL is not HTTPS, so the network can read your token. Consider `connect --ssh`.');
  }
  const start = { ...pasted, token: (await withLocalRecord(pasted)).token, ca };
  const { address, status } = await signIn(start, askSecret);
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
  if (pem === undefined) {
    throw new BridgeError('not_found', `There is no file ${file}.`, hint);
  }
  // The file may hold a private key too, which is not ours to keep.
  const blocks = pem.match(/-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g) ?? [''];
  try {
    return blocks.map(block => new X509Certificate(block).toString()).join('');
  } catch {
    throw new BridgeError('bad_request', `${file} holds no certificate.`, hint);
  }
}
