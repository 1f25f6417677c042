import { X509Certificate } from 'node:crypto';
import { isLoopback, parseAddress, shownPath } from '../../client/address';
import { signIn } from '../../client/connections/login';
import { inferFolder, namedFolder } from '../../client/connections/mapping';
import { replaceConnection } from '../../client/connections/replace';
import type { Connection } from '../../client/connections/store';
import { withLocalRecord } from '../../client/locate';
import { realPath } from '../../client/paths';
import { BridgeError } from '../../protocol';
import { readIfPresent } from '../files';
import type { CommonOptions, Outcome } from '../outcome';
import { adoptEqualCopies } from '../remote/adopt';
import { askSecret } from '../secrets';
import { connectionInfo, describeConnection } from '../servers';
import { note } from '../terminal';

interface ConnectOptions extends CommonOptions {
  dir?: string;
  ca?: string;
}

export default async function connect(url: string, options: ConnectOptions): Promise<Outcome> {
  const folder = realPath(process.cwd());
  const connection = await connectUrl(folder, url, options);
  await adoptEqualCopies(connection);
  return {
    data: { ...connectionInfo(connection), started: false },
    text: `Connected ${describeConnection(connection)}`
  };
}

async function connectUrl(folder: string, given: string, options: ConnectOptions) {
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
  await replaceConnection(connection);
  return connection;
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
