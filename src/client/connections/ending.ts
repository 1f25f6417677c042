/** Ending a connection, or putting another in its place. The caller holds the connection's lock. */

import { type ErrorInfo, errorInfo } from '../../protocol';
import { removeRedirectPages } from '../servers/browser';
import { stopHosts } from '../servers/hosts';
import { asWord } from '../shell';
import { askNew, endSupervisor, revive } from '../ssh/lifecycle';
import type { Release } from '../ssh/messages';
import {
  type Connection,
  isSsh,
  placeOf,
  removeConnection,
  saveConnection,
  type SshConnection,
  type SshRoute,
  usableConnection
} from './store';

/** What became of the server behind a tunnel that was closed. */
export type Ending = {
  host: string;
  /** The command that returns to a busy one. */ back?: string;
} & (Release | { fate: 'unreachable'; error: ErrorInfo });

/** Null if there was no tunnel. A machine that cannot be reached does not prevent this. */
export async function endConnection(folder: string, stop = false): Promise<Ending | null> {
  await stopHosts(host => host.folder === folder);
  const connection = usableConnection(folder);
  const ending = connection && isSsh(connection) ? await closeTunnel(connection, stop) : null;
  if (connection) removeRedirectPages(connection);
  removeConnection(folder);
  return ending;
}

export async function replaceConnection(connection: Connection): Promise<Ending | null> {
  const old = usableConnection(connection.folder);
  const same = connection.ssh
    ? old?.ssh?.id === connection.ssh.id
    : old?.url === connection.url && old.dir === connection.dir && !old.ssh;
  const ending = same ? null : await endConnection(connection.folder);
  saveConnection(connection);
  return ending;
}

async function closeTunnel(connection: SshConnection, stop: boolean): Promise<Ending> {
  const host = placeOf(connection.ssh);
  try {
    await revive(connection);
    const stopped = stop ? (await askNew(connection, 'stop')).result : null;
    const result =
      stopped?.fate === 'stopped' ? stopped : (await askNew(connection, 'release')).result;
    return {
      host,
      ...result,
      back: result.fate === 'busy' ? connectCommand(connection.ssh) : undefined
    };
  } catch (error) {
    return { host, fate: 'unreachable', error: errorInfo(error) };
  } finally {
    await endSupervisor(connection);
  }
}

function connectCommand({ host, dir, via, slurm, config }: SshRoute): string {
  const flags = {
    ssh: host && `${host}:${dir}`,
    dir: !host && dir,
    via,
    slurm,
    'ssh-config': config
  };
  const given = Object.entries(flags).flatMap(([name, value]) =>
    value ? `--${name}=${asWord(value)}` : []
  );
  return `jupyter-bridge connect ${given.join(' ')}`;
}
