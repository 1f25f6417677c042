import type { Ending } from '../client/connections/ending';
import type { Connection } from '../client/connections/store';
import type { Server } from '../client/locate';
import type { Served } from '../client/start';
import { note } from './terminal';

export interface ServerInfo {
  url: string;
  /** Null, like `pid`, unless the server runs on this machine. */
  root: string | null;
  pid: number | null;
}

/** All that is ever printed of a server, so that its token cannot slip out. */
export function serverInfo({ url, root, pid }: Server): ServerInfo {
  return { url, root: root ?? null, pid: pid ?? null };
}

export function noteStart({ started, server }: Served): void {
  if (started) {
    const where = server.root ? `for ${server.root}` : `on ${server.connection?.ssh?.host}`;
    note(`Started JupyterLab ${where}. To end it: jupyter-bridge stop`);
  }
}

/** All that is ever printed of a connection. */
export function connectionInfo({ folder, url, dir, ssh }: Connection) {
  return { folder, url, dir, ssh: ssh ? { host: ssh.host, dir: ssh.dir } : null };
}

export function describeConnection({ folder, url, dir, ssh }: Connection): string {
  return `${folder} to ${ssh ? `${ssh.host}:${ssh.dir}, through` : `/${dir} on`} ${url}`;
}

export function describeEnding(ending: Ending): string {
  const { host } = ending;
  switch (ending.fate) {
    case 'stopped':
      return `Stopped JupyterLab on ${host} (${ending.root}).`;
    case 'in_use':
      return `Left JupyterLab running on ${host}: another connection uses it.`;
    case 'not_ours':
      return `Left the Jupyter server on ${host} running: jupyter-bridge did not start it.`;
    case 'gone':
      return `The Jupyter server on ${host} had already ended.`;
    case 'unreachable':
      return `${ending.error.message} JupyterLab may still run on ${host}: see \`jupyter server list\` there.`;
  }
}
