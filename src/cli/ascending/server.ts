/** The server that Jupyter Ascending's environment variables select. */

import { connectionFor, listConnections } from '../../client/connections/store';
import { isLoopback } from '../../client/http/address';
import { localServers } from '../../client/servers/records';
import { BridgeError } from '../../protocol';

const HOST = 'JUPYTER_ASCENDING_EXECUTE_HOST';
const PORT = 'JUPYTER_ASCENDING_EXECUTE_PORT';

/**
 * Call `command` with that server's URL, or with none if the usual choice applies.
 *
 * The variables were set for a tool that sent no credentials, and by now anybody may listen there.
 * So only a server with a record or a connection gets a token, and only its own.
 */
export async function onSelectedServer<T>(
  file: string,
  command: (server: string | undefined) => Promise<T>
): Promise<T> {
  const { env } = process;
  if (env.JUPYTER_BRIDGE_SERVER || !(env[HOST] || env[PORT])) return command(undefined);
  const selected = parse(env[HOST] || 'localhost', env[PORT] || '8888');
  delete env.JUPYTER_TOKEN;
  const listensThere = ({ url }: { url: string }) => isSameSocket(new URL(url), selected);
  const known = [
    connectionFor(file),
    ...(await localServers(listensThere)),
    ...listConnections().connections
  ].find(server => server && listensThere(server));
  try {
    return await command(known?.url ?? selected.href);
  } catch (error) {
    if (known || !(error instanceof BridgeError)) throw error;
    const unset = `unset ${HOST} and ${PORT}, which select it`;
    const hints: Record<string, string> = {
      unauthorized: `Sign in once with \`jupyter-bridge connect ${selected.href}\`, or ${unset}.`,
      no_server: `${error.hint} If this is not your server, ${unset}.`
    };
    throw new BridgeError(error.code, error.message, hints[error.code] ?? error.hint);
  }
}

function parse(host: string, port: string): URL {
  const text = `http://${/^[\da-f]*:[\da-f:]*$/i.test(host) ? `[${host}]` : host}:${port}/`;
  if (!/^\d+$/.test(port) || !Number(port) || Number(port) > 65535) {
    throw new BridgeError('bad_request', `${PORT} is not a port.`, 'Set it to one, or unset it.');
  }
  if (/[/\\@?#]/.test(host) || !URL.canParse(text)) {
    // The value is not repeated, since it may be a URL with a token.
    const hint = 'Set it to a name such as localhost. For a URL, use JUPYTER_BRIDGE_SERVER.';
    throw new BridgeError('bad_request', `${HOST} is not the name of a host.`, hint);
  }
  return new URL(text);
}

function isSameSocket(a: URL, b: URL): boolean {
  const port = (url: URL) => url.port || (url.protocol === 'https:' ? '443' : '80');
  return port(a) === port(b) && (a.hostname === b.hostname || (isLoopback(a) && isLoopback(b)));
}
