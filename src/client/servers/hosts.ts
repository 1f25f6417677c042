/** Starting and stopping headless hosts in the background. */

import { spawn } from 'node:child_process';
import { closeSync, openSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { BridgeError, type ErrorInfo } from '../../protocol';
import { digest } from '../fs/files';
import { configFolder, runtimeFolder, stateFolder } from '../fs/folders';
import { getStatus } from '../http/api';
import { waitFor } from '../wait';
import type { Server } from './locate';
import { exclusively } from './owned';
import { isRunning } from './processes';
import { neutralFolder } from '../platform';

const STOP_MS = 10_000;

/** What a new host is told. It holds the token, so it goes by a pipe and not as arguments. */
export interface HostOrders {
  server: Server;
  record: string;
}

/** A host runs for as long as its record names it, so no pid is ever signalled. */
export interface HostRecord {
  pid: number;
  url: string;
  /** That of its connection, if it has one. */
  folder?: string;
}

export function readHostRecord(file: string): HostRecord | null {
  try {
    return JSON.parse(readFileSync(file, 'utf8')) as HostRecord;
  } catch {
    return null;
  }
}

/** Remove a host's record and its log. */
export function forgetHost(record: string): void {
  for (const file of [record, logOf(record)]) {
    rmSync(file, { force: true });
  }
}

function logOf(record: string): string {
  return record.replace(/json$/, 'log');
}

/** See to it that the server has a headless host: only one, however many commands ask at once. */
export function startHost(server: Server): Promise<void> {
  const name = `host-${digest(server.connection?.folder ?? `${server.url} ${server.token}`)}`;
  return exclusively(async () => {
    const { hosts } = await getStatus(server);
    if (!hosts.some(({ kind, responsive }) => kind === 'headless' && responsive)) {
      await spawnHost(server, path.join(stateFolder(), `${name}.json`));
    }
  }, name);
}

async function spawnHost(server: Server, record: string): Promise<void> {
  const log = logOf(record);
  const output = openSync(log, 'w', 0o600);
  const child = spawn(process.execPath, [process.argv[1], 'host', '--background'], {
    // Not the user's folder, which could then not be removed or unmounted.
    cwd: neutralFolder(),
    env: {
      ...process.env,
      JUPYTER_CONFIG_DIR: configFolder(),
      JUPYTER_RUNTIME_DIR: runtimeFolder()
    },
    stdio: ['ignore', output, output, 'ipc'],
    detached: true,
    windowsHide: true
  });
  closeSync(output);
  try {
    await new Promise<void>((resolve, reject) => {
      const fail = () =>
        reject(new BridgeError('no_host', 'The headless host ended at once.', `See ${log}`));
      child.on('error', fail).on('exit', fail);
      child.on('message', ({ error }: { error?: ErrorInfo }) =>
        error ? reject(BridgeError.from(error)) : resolve()
      );
      const noted: HostRecord = {
        pid: child.pid!,
        url: server.url,
        folder: server.connection?.folder
      };
      writeFileSync(record, JSON.stringify(noted), { mode: 0o600 });
      child.send({ server, record } satisfies HostOrders);
    });
  } finally {
    if (child.connected) child.disconnect();
    child.unref();
  }
}

/** Resolves once the `wanted` hosts have stored their outputs and are gone, to those that ran. */
export async function stopHosts(wanted: (host: HostRecord) => boolean): Promise<HostRecord[]> {
  const files = readdirSync(stateFolder()).filter(name => /^host-\w+\.json$/.test(name));
  const stopped = files.flatMap(name => {
    const file = path.join(stateFolder(), name);
    const host = readHostRecord(file);
    if (!host || !wanted(host)) return [];
    const running = isRunning(host.pid);
    forgetHost(file);
    return running ? [host] : [];
  });
  await waitFor(() => stopped.every(({ pid }) => !isRunning(pid)), STOP_MS);
  return stopped;
}
