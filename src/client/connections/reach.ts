import type { Address } from '../http/address';
import type { Answered, AskOptions } from '../ssh/ask';
import type { Requests } from '../ssh/messages';
import { type Connection, isSsh, type SshConnection } from './store';

/** The way to a connection's server. A tunnel's token is not stored: its supervisor gives it. */
export function reach(connection: Connection): Address & { connection: Connection } {
  const { url, token, cookie, ca, hub, folder } = connection;
  if (!isSsh(connection)) {
    const renewal = `Sign in again: run \`jupyter-bridge connect ${url}\` in ${folder}.`;
    return { url, token, cookie, ca, hub, renewal, connection };
  }
  // Only the first request is the user's doing. Later ones poll, reconnect or follow a run.
  let dialled = 0;
  const address = {
    url,
    token,
    connection,
    // SSH has proven the machine, and the agent there the process.
    trusted: true,
    renewal: `Restart the Jupyter server on ${connection.ssh.host}.`,
    async dial(signal?: AbortSignal) {
      const { noteServer } = await import('../ssh/ask');
      const { result, socket } = await askSupervisor(connection, 'stream', {
        signal,
        background: dialled++ > 0
      });
      await noteServer(connection, result);
      [address.url, address.token] = [connection.url, result.token];
      return socket;
    }
  };
  return address;
}

/** Ask a tunnel's supervisor. One that has died is started again, which may change `connection.url`. */
export async function askSupervisor<Name extends keyof Requests>(
  connection: SshConnection,
  request: Name,
  options?: AskOptions
): Promise<Answered<Name>> {
  const answered = await (await import('../ssh/ask')).askRunning(connection, request, options);
  return answered ?? (await import('../ssh/lifecycle')).reviveAndAsk(connection, request, options);
}
