import { randomBytes, randomUUID } from 'node:crypto';
import { errorInfo, whenBuilt } from '../../protocol';
import { type Ending, replaceConnection } from '../connections/ending';
import {
  isSsh,
  saveConnection,
  type SshConnection,
  type SshRoute,
  usableConnection
} from '../connections/store';
import { askRunning, noteServer } from './ask';
import { askNew, endSupervisor, withConnectionLock, withSupervisor } from './lifecycle';
import type { RemoteServer } from './messages';

export interface SshConnected {
  connection: SshConnection;
  server: RemoteServer;
  /** What became of the connection that this one replaced. */
  ending: Ending | null;
}

export interface SshOptions {
  install?: boolean;
  /** Resolves to whether to install after all, since no Python there has the extension. */
  offerInstall?(reason: string): Promise<boolean>;
  /** Takes what `ssh` prints. */
  onSshText(this: void, text: string): void;
  onProgress?(this: void, text: string): void;
}

type Route = Omit<SshRoute, 'id' | 'key'>;

/**
 * Tie `folder` to a remote one. Repeated for the same folders, it keeps the port, the server and
 * what was synced, and logs in only if the tunnel is down.
 */
export async function connectSsh(
  folder: string,
  route: Route,
  options: SshOptions
): Promise<SshConnected> {
  const { connection, server, ending } = await withConnectionLock(folder, () =>
    begin(folder, route, options)
  );
  if (server) return { connection, server, ending };
  // A job may wait for hours, and meanwhile other commands must be able to end it.
  const { result } = await whenBuilt(() => askNew(connection, 'start'), options.onProgress);
  await noteServer(connection, result);
  return { connection, server: { ...result, started: true }, ending };
}

/** Leaves the connection saved. `server` is null if that is a job which is not ready yet. */
async function begin(folder: string, route: Route, options: SshOptions) {
  const old = usableConnection(folder);
  const given = Object.entries(route).filter(([, value]) => value !== undefined);
  const same =
    old &&
    isSsh(old) &&
    (['host', 'dir', 'via'] as const).every(name => old.ssh[name] === route[name]);
  if (
    same &&
    !options.install &&
    given.every(([name, value]) => old.ssh[name as keyof SshRoute] === value)
  ) {
    if ((await askRunning(old, 'ping'))?.result) {
      const server = await start(old, options);
      saveConnection(old);
      return { connection: old, server, ending: null };
    }
  }
  if (same) await endSupervisor(old);

  const fresh = { ...route, id: randomUUID(), key: randomBytes(32).toString('hex') };
  const connection: SshConnection = same
    ? { ...old, ssh: { ...old.ssh, ...Object.fromEntries(given) } }
    : { folder, dir: '', url: 'http://127.0.0.1:0/', token: '', ssh: fresh };
  const establish = async () => {
    const server = await start(connection, options);
    try {
      return { connection, server, ending: await replaceConnection(connection) };
    } catch (error) {
      // Unsaved, the connection could never let go of the server.
      await askRunning(connection, 'release').catch(() => null);
      throw error;
    }
  };
  return withSupervisor(connection, establish, options.onSshText);
}

async function start(connection: SshConnection, options: SshOptions): Promise<RemoteServer | null> {
  if (options.install) {
    const installed = await whenBuilt(() => askNew(connection, 'install'), options.onProgress);
    connection.ssh.python = installed.result;
  }
  try {
    // The supervisor may be of the first release, which takes `submit` for `find`.
    const { result } = await askNew(
      connection,
      connection.ssh.slurm === undefined ? 'start' : 'submit'
    );
    await noteServer(connection, result);
    return result;
  } catch (error) {
    const { code, message, hint } = errorInfo(error);
    if (code === 'building') return (options.onProgress?.(message), null);
    const isLacking = !options.install && hint.includes('--install');
    if (!isLacking || !(await options.offerInstall?.(message))) throw error;
    return start(connection, { ...options, install: true });
  }
}
