import { BridgeError } from '../protocol';
import { removeRedirectPages } from './browser';
import { send } from './http';
import { exclusively, forgetOwned, ownedLog } from './owned';
import { isRunning, signalIfRunning } from './processes';
import { type LocalServer, localServers } from './records';
import { waitFor } from './wait';

/** How long each way of stopping gets. Shutting kernels down can take a few seconds. */
const STEP_MS = 10_000;

/** Stop the `wanted` servers among those that this tool started. Resolves once they are gone. */
export function stopOwned(wanted: (server: LocalServer) => boolean): Promise<LocalServer[]> {
  return exclusively(async () => {
    const servers = await localServers(server => wanted(server) && ownedLog(server) !== null);
    await Promise.all(servers.map(stopServer));
    return servers;
  });
}

async function stopServer(server: LocalServer): Promise<void> {
  const gone = () => waitFor(() => !isRunning(server.pid), STEP_MS);
  // Asking comes first because on Windows any signal kills outright, and strands the kernels.
  // The server may well hang up before it replies.
  const asked = await send(server, 'api/shutdown', { body: {}, patienceMs: STEP_MS }).then(
    response => !!response.resume(),
    () => false
  );
  let stopped = asked && (await gone());
  for (const signal of ['SIGTERM', 'SIGKILL']) {
    if (!stopped) {
      signalIfRunning(server.pid, signal);
      stopped = await gone();
    }
  }
  if (!stopped) {
    const hint = `End process ${server.pid} yourself.`;
    throw new BridgeError('no_server', `The server at ${server.url} does not stop.`, hint);
  }
  forgetOwned(server);
  removeRedirectPages(server);
}
