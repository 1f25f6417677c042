/** Starting JupyterLab in the background. */

import { type ChildProcess, spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { closeSync, existsSync, openSync, readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import path from 'node:path';
import { BridgeError } from '../../protocol';
import { ownPython, runtimeFolder, stateFolder } from '../fs/folders';
import { absolutePath, isHidden, pathUnder, realPath } from '../fs/paths';
import { waitFor } from '../wait';
import { locateLocally, locateOn, type Target, Unserved } from './locate';
import { exclusively, markOwned } from './owned';
import { signalIfRunning } from './processes';
import { type LocalServer, localServers } from './records';
import { lasting, PID_LINE } from '../platform';

const START_MS = 120_000;
const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

export interface Served extends Target {
  started: boolean;
  /** Why a running server that holds the file could not be used. */
  passedOver?: BridgeError;
}

/** Find the local server for `file`, or start one: only one, however many commands ask at once. */
export async function ensureServed(file: string): Promise<Served> {
  const find = () =>
    locateLocally(file).catch((error: unknown) => {
      if (error instanceof BridgeError) return error;
      throw error;
    });
  // Under the lock even to look, so that a server is never seen before it is marked as ours.
  return exclusively(async () => {
    const found = await find();
    if (!(found instanceof BridgeError)) return { ...found, started: false };
    const server = await startServer(chooseRoot(absolutePath(file)));
    const passedOver = found instanceof Unserved ? undefined : found;
    return { ...(await locateOn(server, file)), started: true, passedOver };
  });
}

async function startServer(root: string): Promise<LocalServer> {
  const token = randomBytes(24).toString('hex');
  const log = path.join(stateFolder(), `jupyterlab-${Date.now()}.log`);
  const child = spawnLab(root, token, log);
  let failure: string | undefined;
  child.on('error', error => (failure = `could not be started (${error.message})`));
  child.on('exit', (status, signal) => (failure = `ended at once (${signal ?? status})`));
  // Left alone, a server that is not yet marked as ours could never be stopped by `stop`.
  const giveUp = () => (failure = 'was interrupted while it started');
  SIGNALS.forEach(signal => process.on(signal, giveUp));

  // On Windows, a venv's python.exe runs the real one under another pid.
  const isOurs = (server: LocalServer) => server.pid === child.pid || server.token === token;
  const result = await waitFor(
    async () => failure ?? (await localServers(isOurs))[0],
    START_MS,
    20
  );
  SIGNALS.forEach(signal => process.off(signal, giveUp));
  child.unref();
  if (!result || typeof result === 'string') {
    const relayed = child.exitCode === null && PID_LINE.exec(readFileSync(log, 'utf8'));
    if (relayed) signalIfRunning(Number(relayed[1]), 'SIGKILL');
    child.kill('SIGKILL');
    const cause = result ?? `did not start within ${START_MS / 1000} s`;
    throw new BridgeError('no_server', `JupyterLab ${cause}.`, `See its log: ${log}`);
  }
  markOwned(result, log);
  return result;
}

function spawnLab(root: string, token: string, log: string): ChildProcess {
  const python = ownPython();
  const args = [
    '-m',
    'jupyter_bridge.lab',
    '--no-browser',
    '--ip=127.0.0.1',
    `--ServerApp.root_dir=${root}`
  ];
  if (process.getuid?.() === 0) args.push('--allow-root');
  const launch = lasting([python, ...args], false, ownPython);
  const output = openSync(log, 'a', 0o600);
  try {
    return spawn(launch.program, launch.args, {
      // Not the user's folder: `-m` would import their `random.py` for the standard library's.
      cwd: stateFolder(),
      env: {
        ...process.env,
        // As if the environment were activated, so that `!pip` in a cell means this one.
        PATH: [path.dirname(python), process.env.PATH].filter(Boolean).join(path.delimiter),
        JUPYTER_RUNTIME_DIR: runtimeFolder(),
        JUPYTER_BRIDGE_STARTED: '1',
        // Jupyter logs a token that it made itself, but not one that it was given.
        JUPYTER_TOKEN: token
      },
      stdio: ['ignore', output, output],
      detached: launch.detached,
      windowsHide: true
    });
  } finally {
    closeSync(output);
  }
}

const PROJECT_FILES = ['.git', 'pyproject.toml'];

/**
 * The folder that a new server should serve for the absolute `file`: its project, else the
 * current folder if that holds it, else its own. The first two never widen that to the whole
 * home folder or disk, nor put the file behind a hidden folder, which Jupyter would refuse.
 */
export function chooseRoot(file: string, cwd = process.cwd(), home = homedir()): string {
  const real = realPath(file);
  const folders: string[] = [];
  for (let folder = path.dirname(real); ; folder = path.dirname(folder)) {
    const tooWide = folder === realPath(home) || pathUnder(folder, home) !== null;
    if (tooWide || folder === path.dirname(folder) || isHidden(pathUnder(folder, real) ?? '')) {
      break;
    }
    folders.push(folder);
  }
  return (
    folders.find(folder => PROJECT_FILES.some(name => existsSync(path.join(folder, name)))) ??
    folders.find(folder => folder === realPath(cwd)) ??
    path.dirname(real)
  );
}
