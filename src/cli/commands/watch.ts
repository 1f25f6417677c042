import { statSync } from 'node:fs';
import { mappedPath } from '../../client/connections/mapping';
import { type Connection, readConnection } from '../../client/connections/store';
import { locateOrStart } from '../../client/hosting';
import { chosenServer, locate, type Server } from '../../client/locate';
import { absolutePath, realPath } from '../../client/paths';
import { asArgument } from '../../client/shell';
import { BridgeError, type ErrorInfo, errorInfo } from '../../protocol';
import { kindOf } from '../../client/documents';
import type { Outcome, ServerOptions } from '../outcome';
import type { Side } from '../../client/copies/merge';
import { noteStart } from '../servers';
import { note, write } from '../terminal';
import { Runner } from '../watch/runner';
import { isPassing, type Listener, Watcher } from '../watch/watcher';

interface WatchOptions extends ServerOptions {
  once?: boolean;
  run?: boolean;
  prefer?: Side;
}

const POLL_MS = 1000;
const RETRY_MS = 3000;
/** How long the first pass waits for files that are being written. */
const SETTLE_MS = 10_000;
const SIGNALS = ['SIGINT', 'SIGTERM'] as const;

export default async function watch(given: string, options: WatchOptions): Promise<Outcome> {
  const root = realPath(absolutePath(given));
  const server = await chosenServer(root, options.server);
  const isFolder = check(given, root, server, options);
  const log = new Log(options);
  const stop = new AbortController();
  const runner = options.run ? new Runner(options, isFolder, stop.signal) : undefined;
  // Merely starting to watch a folder must not run all its scripts.
  log.runner = options.once || !isFolder ? runner : undefined;
  const find = async (file: string) => {
    const target = await locateOrStart(file);
    noteStart(target);
    return target;
  };
  const watcher = new Watcher(root, isFolder, server, log, runner ? find : locate, options.prefer);
  const onSignal = () => (stop.abort(), watcher.local.close());
  // Once only: a second signal ends even a request that hangs.
  SIGNALS.forEach(signal => process.once(signal, onSignal));
  try {
    const deadline = performance.now() + SETTLE_MS;
    watcher.local.scan();
    do {
      await watcher.local.next(0);
      await watcher.pass(stop.signal);
    } while (watcher.local.unsteady && performance.now() < deadline && !stop.signal.aborted);
    if (options.once && watcher.local.unsteady) {
      const message = `A script in ${given} is still being written.`;
      log.failed(given, new BridgeError('conflict', message, 'Try again once it is saved.'));
    }
    log.runner = runner;
    if (!options.once) {
      note(`Watching ${given}. Press Ctrl-C to stop.`);
      await keepWatching(watcher, server?.connection, stop.signal);
    }
    await runner?.finished();
  } finally {
    SIGNALS.forEach(signal => process.off(signal, onSignal));
    watcher.local.close();
  }
  return log.outcome();
}

async function keepWatching(
  watcher: Watcher,
  connection: Connection | undefined,
  signal: AbortSignal
) {
  let trouble: string | undefined;
  for (;;) {
    await watcher.local.next(trouble ? RETRY_MS : POLL_MS);
    if (signal.aborted) {
      return;
    }
    if (connection && !isCurrent(connection)) {
      const message = `${connection.folder} was disconnected, or connected anew.`;
      throw new BridgeError('no_server', message, 'Start `watch` again once it is connected.');
    }
    try {
      await watcher.pass(signal);
      if (trouble) {
        note('Back in touch with the server.');
      }
      trouble = undefined;
    } catch (error) {
      if (!isPassing(error)) {
        throw error;
      }
      if (trouble !== error.code) {
        note(`${error.message} Still trying; saves go up once it answers.`);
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
  if (!stats.isDirectory() && kindOf(given) === 'notebook') {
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

/** Prints what happens as it does, or with `json` keeps it for the end. */
class Log implements Listener {
  runner?: Runner;
  private readonly pushed = new Set<string>();
  private readonly pulled = new Set<string>();
  private readonly failures = new Map<string, ErrorInfo>();

  constructor(private readonly options: WatchOptions) {}

  done: Listener['done'] = (file, step) => {
    this.failures.delete(file);
    step.remarks.forEach(note);
    for (const way of (['pushed', 'pulled'] as const).filter(way => step[way])) {
      this[way].add(file);
      if (!this.options.json) {
        write('stdout', `${way === 'pushed' ? 'up  ' : 'down'} ${file}\n`);
      }
    }
  };

  saved(file: string): void {
    this.runner?.saved(file);
  }

  failed(file: string, error: BridgeError): void {
    this.failures.set(file, errorInfo(error));
    note(`${error.message} ${error.hint}`);
  }

  outcome(): Outcome {
    const failed = [...this.failures].map(([file, error]) => ({ file, error }));
    const data = { up: [...this.pushed], down: [...this.pulled], failed, runs: this.runner?.ran };
    if (!this.options.once || !failed.length) {
      return { data, error: this.options.once ? this.runner?.error : undefined };
    }
    const message = `Not in step: ${[...this.failures.keys()].join(', ')}.`;
    return { data, error: { ...failed[0].error, message } };
  }
}
