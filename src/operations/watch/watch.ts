/** Keeping a script, or a folder's scripts, in step with the server until told to stop. */

import { statSync } from 'node:fs';
import { mappedPath } from '../../client/connections/mapping';
import { type Connection, readConnection } from '../../client/connections/store';
import type { Side } from '../../client/copies/merge';
import { checkedFormat } from '../../client/fs/notebooks';
import { absolutePath, realPath } from '../../client/fs/paths';
import { chosenServer, locate, type Server } from '../../client/servers/locate';
import { asArgument } from '../../client/shell';
import { BridgeError, type ErrorInfo, errorInfo, explain } from '../../protocol';
import type { Context } from '../context';
import { locateServed } from '../run/start';
import { Runner, type RunnerOptions } from './runner';
import { isPassing, type Listener, Watcher } from './watcher';

export interface WatchOptions extends Context, RunnerOptions {
  once?: boolean;
  run?: boolean;
  prefer?: Side;
  signal: AbortSignal;
  onNote(text: string): void;
  onCopied(file: string, way: 'up' | 'down'): void;
}

const POLL_MS = 1000;
const RETRY_MS = 3000;
/** How long the first pass waits for files that are being written. */
const SETTLE_MS = 10_000;

/** Resolves to what it did, once `signal` is aborted or, with `once`, after one pass. */
export async function watchFiles(given: string, options: WatchOptions) {
  const { once, signal, onNote } = options;
  const root = realPath(absolutePath(given));
  const server = await chosenServer(root, options.server);
  const isFolder = check(given, root, server, options);
  const runner = options.run ? new Runner(options, isFolder) : undefined;
  const copied = { up: new Set<string>(), down: new Set<string>() };
  const failures = new Map<string, ErrorInfo>();
  // Merely starting to watch a folder must not run all its scripts.
  let mayRun = once || !isFolder;
  const listener: Listener = {
    done(file, { pushed, pulled, remarks }) {
      failures.delete(file);
      remarks.forEach(onNote);
      for (const way of (['up', 'down'] as const).filter(way => (way === 'up' ? pushed : pulled))) {
        copied[way].add(file);
        options.onCopied(file, way);
      }
    },
    note: onNote,
    saved: file => mayRun && runner?.saved(file),
    failed: (file, error) => (failures.set(file, errorInfo(error)), onNote(explain(error)))
  };
  const find = runner ? (file: string) => locateServed(file, options) : locate;
  const watcher = new Watcher(root, isFolder, server, listener, find, options.prefer);
  signal.addEventListener('abort', () => watcher.local.close());
  try {
    const deadline = performance.now() + SETTLE_MS;
    watcher.local.scan();
    do {
      await watcher.local.next(0);
      await watcher.pass(signal);
    } while (watcher.local.unsteady && performance.now() < deadline && !signal.aborted);
    if (once && watcher.local.unsteady) {
      const message = `A script in ${given} is still being written.`;
      listener.failed(given, new BridgeError('conflict', message, 'Try again once it is saved.'));
    }
    mayRun = true;
    if (!once) {
      onNote(`Watching ${given}. Press Ctrl-C to stop.`);
      await keepWatching(watcher, server?.connection, options);
    }
    await runner?.finished();
  } finally {
    watcher.local.close();
  }
  const failed = [...failures].map(([file, error]) => ({ file, error }));
  const message = `Not in step: ${[...failures.keys()].join(', ')}.`;
  const error = failed.length ? { ...failed[0].error, message } : runner?.error;
  return {
    up: [...copied.up],
    down: [...copied.down],
    failed,
    runs: runner?.ran,
    error: once ? error : undefined
  };
}

async function keepWatching(
  watcher: Watcher,
  connection: Connection | undefined,
  { signal, onNote }: WatchOptions
) {
  let trouble: string | undefined;
  for (;;) {
    await watcher.local.next(trouble ? RETRY_MS : POLL_MS);
    if (signal.aborted) return;
    if (connection && !isCurrent(connection)) {
      const message = `${connection.folder} was disconnected, or connected anew.`;
      throw new BridgeError('no_server', message, 'Start `watch` again once it is connected.');
    }
    try {
      await watcher.pass(signal);
      if (trouble) onNote('Back in touch with the server.');
      trouble = undefined;
    } catch (error) {
      if (!isPassing(error)) throw error;
      if (trouble !== error.code) {
        onNote(`${error.message} Still trying; saves go up once it answers.`);
      }
      trouble = error.code;
    }
  }
}

function isCurrent({ folder, url, dir, ssh }: Connection): boolean {
  const now = readConnection(folder);
  return ssh ? now?.ssh?.id === ssh.id : now?.url === url && now.dir === dir;
}

/** Returns whether `root` is a folder. */
function check(given: string, root: string, server: Server | null, options: WatchOptions): boolean {
  const stats = statSync(root, { throwIfNoEntry: false });
  if (!stats) {
    throw new BridgeError('not_found', `There is no file or folder ${given}.`, 'Check the path.');
  }
  if (!stats.isDirectory() && checkedFormat(given).holdsOutputs) {
    const hint = `Use \`jupyter-bridge sync ${asArgument(given)}\`, or convert it to a script.`;
    throw new BridgeError('bad_request', 'Only scripts can be watched.', hint);
  }
  if (options.prefer && !options.once) {
    const message = '--prefer would settle conflicts that you have not seen yet.';
    throw new BridgeError('bad_request', message, 'Add --once.');
  }
  const connection = server?.connection;
  const isMapped = connection && (connection.folder === root || mappedPath(connection, root));
  if (server && !server.root && !isMapped) {
    throw new BridgeError(
      'bad_request',
      `${given} is not in a folder that is connected to ${server.url}.`,
      'Connect it first, so that no path has to be guessed: jupyter-bridge connect URL'
    );
  }
  return stats.isDirectory();
}
