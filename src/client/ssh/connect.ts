import { randomBytes, randomUUID } from 'node:crypto';
import { type Ending, replaceConnection } from '../connections/ending';
import { isSsh, type SshConnection, type SshRoute, usableConnection } from '../connections/store';
import { askRunning, noteServer } from './ask';
import { askNew, endSupervisor, withConnectionLock, withSupervisor } from './lifecycle';
import type { RemoteServer } from './messages';

export interface SshConnected {
  connection: SshConnection;
  server: RemoteServer;
  /** What became of the connection that this one replaced. */
  ending: Ending | null;
}

/**
 * Tie `folder` to a remote one. Repeated for the same folders, it keeps the port, the server and
 * what was synced, and logs in only if the tunnel is down. `onText` gets what `ssh` prints.
 */
export function connectSsh(
  folder: string,
  route: Omit<SshRoute, 'id' | 'key'>,
  onText: (text: string) => void
): Promise<SshConnected> {
  return withConnectionLock(folder, async () => {
    const old = usableConnection(folder);
    const same = old && isSsh(old) && old.ssh.host === route.host && old.ssh.dir === route.dir;
    const given = Object.entries(route).filter(([, value]) => value !== undefined);
    if (same && given.every(([name, value]) => old.ssh[name as keyof SshRoute] === value)) {
      const up = (await askRunning(old, 'ping'))?.result;
      if (up) {
        const server = (await askNew(old, 'start')).result;
        await noteServer(old, server);
        return { connection: old, server, ending: null };
      }
    }
    if (same) await endSupervisor(old);

    const fresh = { ...route, id: randomUUID(), key: randomBytes(32).toString('hex') };
    const connection: SshConnection = same
      ? { ...old, ssh: { ...old.ssh, ...Object.fromEntries(given) } }
      : { folder, dir: '', url: 'http://127.0.0.1:0/', token: '', ssh: fresh };
    const establish = async () => {
      const server = (await askNew(connection, 'start')).result;
      try {
        await noteServer(connection, server);
        return { connection, server, ending: await replaceConnection(connection) };
      } catch (error) {
        // Unsaved, the connection could never let go of the server.
        await askRunning(connection, 'release').catch(() => null);
        throw error;
      }
    };
    return withSupervisor(connection, establish, onText);
  });
}
