import { mkdirSync } from 'node:fs';
import { homedir } from 'node:os';
import path from 'node:path';
import { BridgeError } from '../../protocol';

/** What `jupyter --runtime-dir` prints. Asking Python would take longer than the command. */
export function runtimeFolder(env = process.env, platform = process.platform): string {
  return path.resolve(env.JUPYTER_RUNTIME_DIR || dataPath('runtime', env, platform));
}

/** A place under what `jupyter --data-dir` prints. */
export function dataPath(name: string, env = process.env, platform = process.platform): string {
  return path.resolve(env.JUPYTER_DATA_DIR || dataFolder(env, platform), name);
}

/** What `jupyter --config-dir` prints. */
export function configFolder(env = process.env, platform = process.platform): string {
  if (env.JUPYTER_CONFIG_DIR || !usesPlatformFolders(env)) {
    return path.resolve(env.JUPYTER_CONFIG_DIR || path.join(homedir(), '.jupyter'));
  }
  return platform === 'darwin' || platform === 'win32'
    ? dataFolder(env, platform)
    : path.join(env.XDG_CONFIG_HOME || path.join(homedir(), '.config'), 'jupyter');
}

function usesPlatformFolders(env: NodeJS.ProcessEnv): boolean {
  return !/^(no?|false|off|0|0\.0)$/i.test(env.JUPYTER_PLATFORM_DIRS ?? 'no');
}

function dataFolder(env: NodeJS.ProcessEnv, platform: NodeJS.Platform): string {
  const home = homedir();
  const native = usesPlatformFolders(env);
  if (platform === 'darwin') {
    return path.join(home, 'Library', native ? 'Application Support/Jupyter' : 'Jupyter');
  }
  if (platform === 'win32') {
    const base = native ? env.LOCALAPPDATA : env.APPDATA;
    const config = env.JUPYTER_CONFIG_DIR || path.join(home, '.jupyter');
    return base ? path.join(base, 'jupyter') : path.join(config, 'data');
  }
  return path.join(env.XDG_DATA_HOME || path.join(home, '.local/share'), 'jupyter');
}

/** Where the command keeps its logs, locks and redirect pages, for the user's eyes alone. */
export function stateFolder(): string {
  const folder = statePath();
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  return folder;
}

/** A place in that folder, which may not exist yet. */
export function statePath(...names: string[]): string {
  return path.join(runtimeFolder(), 'jupyter-bridge-cli', ...names);
}

/** The interpreter that the command was installed into. The launcher names it. */
export function ownPython(): string {
  const python = process.env.JUPYTER_BRIDGE_PYTHON;
  if (!python) {
    throw new BridgeError(
      'no_server',
      'The command was started without its launcher, so it does not know its Python.',
      'Run it as `jupyter-bridge` or `python -m jupyter_bridge`.'
    );
  }
  return python;
}
