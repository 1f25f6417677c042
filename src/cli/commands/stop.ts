import type { Ending } from '../../client/connections/ending';
import { connectionFor, isSsh, type SshConnection } from '../../client/connections/store';
import { isSameServer } from '../../client/address';
import { stopHosts } from '../../client/hosts';
import { namedServer } from '../../client/locate';
import { stopOwned } from '../../client/stop';
import { errorInfo } from '../../protocol';
import type { Outcome, ServerOptions } from '../outcome';
import { describeEnding, serverInfo } from '../servers';

export default async function stop(options: ServerOptions): Promise<Outcome> {
  // A server named in the environment is for everyday commands, and would hide ours from `stop`.
  const named = options.server ? await namedServer(options.server) : null;
  // Only this folder's: work on another machine should not end by a command typed elsewhere.
  const connection = named ? named.connection : connectionFor('.');
  // First, so that they can store their outputs.
  const hosts = await stopHosts(host =>
    host.folder ? host.folder === connection?.folder : !named || isSameServer(host, named)
  );
  const local = await stopOwned(server => !named || server.pid === named.pid);
  const lines = [
    ...hosts.map(({ url }) => `Stopped the headless host of ${url}.`),
    ...local.map(({ url, root }) => `Stopped JupyterLab at ${url} (${root}).`)
  ];
  const stopped: object[] = local.map(serverInfo);

  if (connection && isSsh(connection)) {
    const ending = await stopRemote(connection);
    if (ending.fate === 'unreachable') {
      return { data: { stopped }, text: lines.join('\n'), error: ending.error };
    }
    lines.push(describeEnding(ending));
    if (ending.fate === 'stopped') {
      stopped.push({ url: connection.url, root: ending.root, pid: ending.pid, host: ending.host });
    }
  }
  return {
    data: { stopped, hosts: hosts.map(({ url, pid }) => ({ url, pid })) },
    text: lines.join('\n') || 'Nothing to stop: only servers that jupyter-bridge started count.'
  };
}

async function stopRemote(connection: SshConnection): Promise<Ending> {
  const { ask } = await import('../../client/ssh/ask');
  const { host } = connection.ssh;
  return ask(connection, 'stop').then(
    ({ result }) => ({ host, ...result }),
    (error: unknown) => ({ host, fate: 'unreachable', error: errorInfo(error) })
  );
}
