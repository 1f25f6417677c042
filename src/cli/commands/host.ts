import { once } from 'node:events';
import { reach } from '../../client/connections/reach';
import { absolutePath, pathUnder } from '../../client/fs/paths';
import { forgetHost, type HostOrders, readHostRecord } from '../../client/servers/hosts';
import { chosenServer, discover, type Server } from '../../client/servers/locate';
import { serve } from '../../headless/serve';
import { serverInfo } from '../../operations/servers';
import { BridgeError, errorInfo } from '../../protocol';
import type { Outcome, ServerOptions } from '../outcome';
import { note } from '../terminal';

interface HostOptions extends ServerOptions {
  /** In seconds. */
  idle?: number;
  background?: boolean;
}

const BACKGROUND_IDLE = 600;

const ENDINGS = {
  idle: 'The host has ended, as it was idle.',
  stopped: 'The host has ended.',
  server_gone: 'The host has ended, as the server is gone.'
};

export default async function host(options: HostOptions): Promise<Outcome> {
  let signalled = false;
  for (const signal of ['SIGINT', 'SIGTERM']) {
    process.once(signal, () => (signalled = true));
  }
  const orders = options.background ? ((await once(process, 'message'))[0] as HostOrders) : null;
  const server = orders ? revive(orders.server) : await findServer(options.server);
  const tell = (news: object) => process.connected && process.send!(news, () => undefined);
  const isNamed = () => readHostRecord(orders!.record)?.pid === process.pid;
  try {
    const reason = await serve(server, {
      idleMs: (options.idle ?? (orders ? BACKGROUND_IDLE : Infinity)) * 1000,
      isWanted: () => !signalled && (!orders || isNamed()),
      ready: () => (orders ? tell({}) : note(`Hosting for ${server.url}. Press Ctrl-C to stop.`)),
      warn: note
    });
    if (orders && isNamed()) forgetHost(orders.record);
    return { data: { server: serverInfo(server), reason }, text: ENDINGS[reason] };
  } catch (error) {
    tell({ error: errorInfo(error) });
    throw error;
  } finally {
    // After the outcome has been printed.
    setTimeout(() => process.exit(), 20);
  }
}

/** The way through a tunnel is a function, which did not survive the pipe. */
function revive(server: Server): Server {
  return server.connection?.ssh ? reach(server.connection) : server;
}

async function findServer(url?: string): Promise<Server> {
  const here = absolutePath('.');
  const local = () => discover(({ root }) => pathUnder(root, `${here}/x`) !== null);
  const server =
    (await chosenServer('.', url)) ??
    (await local()).sort((a, b) => b.root.length - a.root.length)[0];
  if (!server) {
    const hint = 'Start one, or name one with --server URL. `run` starts its own server and host.';
    throw new BridgeError('no_server', 'No running Jupyter server serves this folder.', hint);
  }
  return server;
}
