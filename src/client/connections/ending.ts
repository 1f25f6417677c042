/** Ending a connection, or putting another in its place. The caller holds the connection's lock. */

import { type ErrorInfo, errorInfo } from '../../protocol';
import { removeRedirectPages } from '../servers/browser';
import { stopHosts } from '../servers/hosts';
import { askNew, endSupervisor, revive } from '../ssh/lifecycle';
import type { Release } from '../ssh/messages';
import {
  type Connection,
  isSsh,
  removeConnection,
  saveConnection,
  type SshConnection,
  usableConnection
} from './store';

/** What became of the server behind a tunnel that was closed. */
export type Ending = { host: string } & (Release | { fate: 'unreachable'; error: ErrorInfo });

/** Null if there was no tunnel. A machine that cannot be reached does not prevent this. */
export async function endConnection(folder: string): Promise<Ending | null> {
  await stopHosts(host => host.folder === folder);
  const connection = usableConnection(folder);
  const ending = connection && isSsh(connection) ? await closeTunnel(connection) : null;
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

async function closeTunnel(connection: SshConnection): Promise<Ending> {
  const { host } = connection.ssh;
  try {
    await revive(connection);
    return { host, ...(await askNew(connection, 'release')).result };
  } catch (error) {
    return { host, fate: 'unreachable', error: errorInfo(error) };
  } finally {
    await endSupervisor(connection);
  }
}
