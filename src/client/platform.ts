/** What differs between Linux, macOS and Windows. Each decision takes the platform as a parameter. */

import { renameSync, statSync } from 'node:fs';
import path from 'node:path';

export type Platform = NodeJS.Platform;

export function pathsOf(platform: Platform): typeof path.posix {
  return platform === 'win32' ? path.win32 : path.posix;
}

/**
 * The full path of a program on `PATH`. Given a bare name, Windows would look in the current folder
 * first, and so run a file of a cloned repository. So would any system for a relative entry.
 */
export function findProgram(
  name: string,
  env = process.env,
  platform = process.platform,
  exists = isProgram
): string | undefined {
  const { delimiter, isAbsolute, join } = pathsOf(platform);
  const listed = Object.entries(env).find(([key]) =>
    platform === 'win32' ? key.toUpperCase() === 'PATH' : key === 'PATH'
  );
  const folders = (listed?.[1] ?? '')
    .split(delimiter)
    .map(folder => folder.replace(/^"(.*)"$/, '$1'));
  const names = platform === 'win32' ? [`${name}.exe`, `${name}.cmd`] : [name];
  return folders
    .filter(folder => isAbsolute(folder))
    .flatMap(folder => names.map(each => join(folder, each)))
    .find(file => exists(file));
}

function isProgram(file: string): boolean {
  try {
    const stats = statSync(file);
    return stats.isFile() && (process.platform === 'win32' || (stats.mode & 0o111) !== 0);
  } catch {
    return false;
  }
}

/** As `findProgram`. For one that is missing, a path that gives `ENOENT` rather than a search. */
export function programPath(
  name: string,
  env = process.env,
  platform = process.platform,
  exists = isProgram
): string {
  const { isAbsolute, join, dirname } = pathsOf(platform);
  if (isAbsolute(name)) return name;
  return (
    findProgram(name.replace(/\.exe$/i, ''), env, platform, exists) ??
    join(dirname(process.execPath), 'missing', name)
  );
}

/** For a command line of the user's that a shell is to run. */
export function shellEnvironment(
  env = process.env,
  platform = process.platform
): NodeJS.ProcessEnv {
  return platform === 'win32' ? { ...env, NoDefaultCurrentDirectoryInExePath: '1' } : env;
}

export interface Launch {
  program: string;
  args: string[];
  detached: boolean;
}

/** If a program was started through Python, the first line of its output. */
export const PID_LINE = /^jupyter-bridge started (\d+)\r?\n/;

const RELAY = `import os, subprocess, sys
flags = [getattr(subprocess, name, 0) for name in sys.argv[1].split()]
child = subprocess.Popen(sys.argv[2:], stdin=sys.stdin, stdout=sys.stdout, stderr=sys.stderr, creationflags=sum(flags))
os.write(1, b"jupyter-bridge started %d\\n" % child.pid)
sys.exit(child.wait())`;

/**
 * For a program that is to outlive the command. It either `prompts` on the terminal, or runs in the
 * background and starts console programs of its own, as a server starts kernels.
 *
 * On Windows, Node ends each child with its parent unless it is detached. A detached one has no
 * console to prompt on, and each of its own children opens a window. Grandchildren are left alone,
 * so there Python starts the program, with our console or a hidden one.
 */
export function lasting(
  [program, ...args]: string[],
  prompts: boolean,
  python: () => string,
  platform = process.platform
): Launch {
  if (platform !== 'win32') return { program, args, detached: !prompts };
  const flags = prompts ? '' : 'CREATE_NO_WINDOW CREATE_NEW_PROCESS_GROUP';
  return { program: python(), args: ['-I', '-c', RELAY, flags, program, ...args], detached: false };
}

const SCANNER_MS = 3000;

/** On Windows, a virus scanner or an indexer holds a file that was just written, for a moment. */
export function replaceFile(
  from: string,
  to: string,
  platform = process.platform,
  rename = renameSync
): void {
  for (const deadline = Date.now() + SCANNER_MS; ; pause(20)) {
    try {
      return rename(from, to);
    } catch (error) {
      const isHeld = /^E(PERM|ACCES|BUSY)$/.test((error as NodeJS.ErrnoException).code ?? '');
      if (platform !== 'win32' || !isHeld || Date.now() > deadline) throw error;
    }
  }
}

export function pause(ms: number): void {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
}

/** Null unless it names a file. Editors write a share as `//host`, `///host` or `/////host`. */
export function fileOfUri(uri: string, platform = process.platform): string | null {
  const rest = /^file:(.*)$/is.exec(uri)?.[1].replace(/^\/\/localhost(?=\/)/i, '//');
  try {
    const decoded = decodeURIComponent(rest ?? '');
    if (platform !== 'win32')
      return /^\/(?:\/\/|[^/])/.test(decoded) ? decoded.replace(/^\/+/, '/') : null;
    const name = decoded.replaceAll('/', '\\').replace(/^\\+/, '');
    return name ? (/^[a-z]:/i.test(name) ? name : `\\\\${name}`) : null;
  } catch {
    return null;
  }
}

/** A name as another machine should have it. macOS may give `é` as two characters, and takes either. */
export function portableName(name: string, platform = process.platform): string {
  return platform === 'darwin' ? name.normalize('NFC') : name;
}

/** What opens an address in the user's browser. Python's `webbrowser` honours `BROWSER`. */
export function browserCommand(
  url: string,
  python: () => string,
  env = process.env,
  platform = process.platform,
  exists = isProgram
): string[] {
  // In WSL, the browser is Windows' own.
  const isWsl = platform === 'linux' && env.WSL_DISTRO_NAME && !env.BROWSER;
  const opener = isWsl && findProgram('rundll32.exe', env, platform, exists);
  if (opener) return [opener, 'url.dll,FileProtocolHandler', url];
  return [
    python(),
    '-I',
    '-c',
    'import sys, webbrowser; sys.exit(not webbrowser.open(sys.argv[1], new=2))',
    url
  ];
}

/** A folder that no project owns, for a process that should neither hold nor search the user's. */
export function neutralFolder(): string {
  return path.parse(process.execPath).root;
}
