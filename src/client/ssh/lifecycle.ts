/** Starting and ending a connection's supervisor. */

import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { BridgeError } from '../../protocol';
import { readConnection, saveConnection, type SshConnection } from '../connections/store';
import { digest } from '../fs/files';
import { configFolder } from '../fs/folders';
import { Unreachable } from '../http/request';
import { removeRedirectPages } from '../servers/browser';
import { exclusively } from '../servers/owned';
import { isRunning } from '../servers/processes';
import { waitFor } from '../wait';
import { type Answered, type AskOptions, askRunning } from './ask';
import { noSsh, spawnSsh } from './launch';
import type { News, Orders, Requests } from './messages';
import { neutralFolder } from '../platform';

/** Do `work` while no other command starts or ends this folder's connection. */
export function withConnectionLock<T>(folder: string, work: () => Promise<T>): Promise<T> {
  return exclusively(work, `connection-${digest(folder)}`);
}

/**
 * Do `work` with a new supervisor, which lives on only if the connection is saved by then. It sets
 * the port in `connection.url`. With `onText`, `ssh` is started from here, where it has a terminal
 * to prompt on, and the supervisor takes over its pipes.
 */
export async function withSupervisor<T>(
  connection: SshConnection,
  work: () => Promise<T>,
  onText?: (text: string) => void
): Promise<T> {
  const ssh = onText && spawnSsh(connection.ssh, true);
  if (ssh && !ssh.pid) throw noSsh(connection.ssh, (await once(ssh, 'error'))[0] as Error);
  const pipes = ssh ? [ssh.stdin, ssh.stdout, ssh.stderr] : [];
  const child = spawn(process.execPath, [process.argv[1], 'connect', '--supervise'], {
    // Not the user's folder, which could then not be removed or unmounted.
    cwd: neutralFolder(),
    env: { ...process.env, JUPYTER_CONFIG_DIR: configFolder() },
    stdio: ['ignore', 'ignore', 'ignore', 'ipc', ...pipes],
    detached: true,
    windowsHide: true
  });
  pipes.forEach(pipe => pipe.destroy());
  try {
    // They may lead, with the token, to a port that is now somebody else's.
    removeRedirectPages(connection);
    const url = new URL(connection.url);
    url.port = `${await instruct(child, { connection, sshPid: ssh?.pid }, onText)}`;
    connection.url = url.href;
    return await work();
  } catch (error) {
    child.kill();
    await waitFor(() => child.exitCode !== null || child.signalCode !== null || !child.pid, 5000);
    ssh?.kill();
    throw error;
  } finally {
    if (child.connected) child.disconnect();
    child.unref();
    ssh?.unref();
  }
}

/** Resolves to the supervisor's port. The orders hold its key, so they are not its arguments. */
function instruct(child: ChildProcess, orders: Orders, onText?: (text: string) => void) {
  return new Promise<number>((resolve, reject) => {
    const fail = () => {
      const hint = 'Check that programs may listen on 127.0.0.1.';
      reject(new BridgeError('no_server', "The tunnel's supervisor ended at once.", hint));
    };
    child.on('error', fail).on('exit', fail);
    child.on('message', (news: News) =>
      'port' in news ? resolve(news.port) : onText?.(news.text)
    );
    child.send(orders);
  });
}

/** Start a supervisor, unless another command has, and ask it. */
export async function reviveAndAsk<Name extends keyof Requests>(
  connection: SshConnection,
  request: Name,
  options?: AskOptions
): Promise<Answered<Name>> {
  await withConnectionLock(connection.folder, async () => {
    const stored = readConnection(connection.folder);
    if (stored?.ssh?.id !== connection.ssh.id) {
      const message = `${connection.folder} is no longer connected to ${connection.ssh.host}.`;
      throw new BridgeError(
        'no_server',
        message,
        'Connect it again with `jupyter-bridge connect`.'
      );
    }
    await revive(Object.assign(connection, stored));
  });
  return askNew(connection, request, options);
}

/** See to it that the saved connection has a supervisor. The caller holds the lock. */
export async function revive(connection: SshConnection): Promise<void> {
  if (!(await askRunning(connection, 'ping'))) {
    await withSupervisor(connection, async () => saveConnection(connection));
  }
}

/** Ask a supervisor that was there a moment ago. */
export async function askNew<Name extends keyof Requests>(
  connection: SshConnection,
  request: Name,
  options?: AskOptions
): Promise<Answered<Name>> {
  const answered = await askRunning(connection, request, options);
  if (!answered) throw new Unreachable(connection, "the tunnel's supervisor does not answer");
  return answered;
}

/** Resolves once the supervisor and its `ssh` are gone. */
export async function endSupervisor(connection: SshConnection): Promise<void> {
  const answered = await askRunning(connection, 'quit');
  await waitFor(() => !answered || !isRunning(answered.result), 5000);
}
