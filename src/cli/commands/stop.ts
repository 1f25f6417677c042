import { namedServer } from '../../client/locate';
import { stopOwned } from '../../client/stop';
import type { Outcome, ServerOptions } from '../outcome';
import { serverInfo } from '../servers';

export default async function stop(options: ServerOptions): Promise<Outcome> {
  // A server named in the environment is for everyday commands, and would hide ours from `stop`.
  const named = options.server ? await namedServer(options.server) : null;
  const stopped = await stopOwned(server => !named || server.pid === named.pid);
  const lines = stopped.map(({ url, root }) => `Stopped JupyterLab at ${url} (${root}).`);
  return {
    data: { stopped: stopped.map(serverInfo) },
    text: lines.join('\n') || 'Nothing to stop: only servers that jupyter-bridge started count.'
  };
}
