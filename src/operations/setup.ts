/** Installing the editor plugins that come with the command. No user's configuration is touched. */

import { spawnSync } from 'node:child_process';
import * as fs from 'node:fs';
import { homedir } from 'node:os';
import path from 'node:path';
import { explainFileError, makeFolder, writeAtomically } from '../client/fs/files';
import { ownPython } from '../client/fs/folders';
import { findProgram, pathsOf, type Platform } from '../client/platform';
import { BridgeError } from '../protocol';
import { usage } from './context';

export interface Setup {
  editor: string;
  /** Where the plugin is, or was. Null if the editor keeps it, or needs none. */
  path: string | null;
  /** What to do next, and the `lines` of configuration that this speaks of. */
  advice: string;
  lines: string[];
}

type Copied = 'nvim' | 'vim' | 'emacs';

const NAME = 'jupyter-bridge';
const PACKAGE = ['pack', NAME, 'start', NAME];
const VS_CODES = ['code', 'code-insiders', 'codium', 'cursor', 'code-server'];

export function setUp(editor: string, remove: boolean): Setup {
  const program = ownProgram();
  if (editor === 'helix') return { editor, path: null, ...helix(program, remove) };
  if (!['nvim', 'vim', 'emacs', 'vscode'].includes(editor))
    throw usage(`There is no plugin for "${editor}".`, 'Choose nvim, vim, emacs, vscode or helix.');
  if (!remove && program) {
    // An editor that was started from a desktop often has another PATH than the shell.
    makeFolder(sharedFolder());
    writeAtomically(path.join(sharedFolder(), 'program'), `${program}\n`);
  }
  if (editor === 'vscode') return { editor, path: null, advice: vsCode(remove), lines: [] };
  const folder = pluginFolder(editor as Copied);
  replace(folder, remove ? null : (editor as Copied));
  const next = remove
    ? { advice: 'Take any lines for it out of your configuration.', lines: [] }
    : nextSteps(editor as Copied, folder);
  return { editor, path: folder, ...next };
}

/** Where each editor finds a plugin by itself. Emacs has no such place. */
export function pluginFolder(
  editor: Copied,
  env = process.env,
  platform: Platform = process.platform,
  home = homedir()
): string {
  const { join } = pathsOf(platform);
  const isWindows = platform === 'win32';
  if (editor === 'emacs') return join(sharedFolder(env, platform, home), 'emacs');
  if (editor === 'nvim') {
    const data = env.XDG_DATA_HOME || (isWindows && env.LOCALAPPDATA) || join(home, '.local/share');
    return join(
      data,
      (env.NVIM_APPNAME || 'nvim') + (isWindows ? '-data' : ''),
      'site',
      ...PACKAGE
    );
  }
  // Vim reads its XDG folder only if it finds neither of the older files.
  const xdg = join(env.XDG_CONFIG_HOME || join(home, '.config'), 'vim');
  const vimrc = [join(home, '.vimrc'), join(home, '.vim/vimrc'), join(xdg, 'vimrc')].findIndex(
    fs.existsSync
  );
  return join(
    isWindows ? join(home, 'vimfiles') : vimrc === 2 ? xdg : join(home, '.vim'),
    ...PACKAGE
  );
}

/** The same on every system, so that each plugin can find it in a line. */
function sharedFolder(
  env = process.env,
  platform: Platform = process.platform,
  home = homedir()
): string {
  const { join } = pathsOf(platform);
  return join(env.XDG_DATA_HOME || join(home, '.local/share'), NAME);
}

function ownProgram(): string | undefined {
  const folder = path.dirname(ownPython());
  return (
    findProgram(NAME, { PATH: [folder, path.join(folder, 'Scripts')].join(path.delimiter) }) ??
    findProgram(NAME)
  );
}

/** A file that the build has put beside the command. */
function shipped(name: string): string {
  return path.join(path.dirname(process.argv[1]), 'editors', name);
}

function replace(folder: string, editor: Copied | null): void {
  try {
    const found = fs.lstatSync(folder, { throwIfNoEntry: false });
    if (found && (!found.isDirectory() || fs.existsSync(path.join(folder, '.git')))) {
      const hint = 'Keep using that, or move it away and try again.';
      throw new BridgeError('conflict', `${folder} is a link or a checkout of your own.`, hint);
    }
    fs.rmSync(folder, { recursive: true, force: true });
    if (!editor) return;
    fs.cpSync(shipped(editor), folder, { recursive: true });
    if (editor === 'emacs') return;
    const help = fs.readFileSync(shipped(`${NAME}.txt`), 'utf8');
    const tags = [...help.matchAll(/\*(\S+)\*/g)].map(
      ([mark, tag]) => `${tag}\t${NAME}.txt\t/${mark}\n`
    );
    fs.mkdirSync(path.join(folder, 'doc'));
    fs.writeFileSync(path.join(folder, 'doc', `${NAME}.txt`), help);
    fs.writeFileSync(path.join(folder, 'doc', 'tags'), tags.sort().join(''));
  } catch (error) {
    throw explainFileError(error, 'write', folder);
  }
}

function nextSteps(editor: Copied, folder: string): Pick<Setup, 'advice' | 'lines'> {
  // A JSON string is one in Lua and Lisp too.
  const quoted = JSON.stringify(folder);
  if (editor === 'emacs') {
    const hooks = "'(python-mode-hook python-ts-mode-hook markdown-mode-hook ess-r-mode-hook)";
    const lines = [
      `(add-to-list 'load-path ${quoted})`,
      "(require 'jupyter-bridge)",
      `(dolist (hook ${hooks})`,
      "  (add-hook hook #'jupyter-bridge-mode))"
    ];
    return { advice: 'Add these lines to your init file:', lines };
  }
  const loads = 'It loads by itself; see `:help jupyter-bridge`.';
  if (editor === 'vim')
    return {
      advice: `${loads} For its keys, add to your vimrc:`,
      lines: ['let g:jupyter_bridge_keys = 1']
    };
  const lines = [
    "require('jupyter-bridge').setup({ keys = true })",
    '-- lazy.nvim loads only its own plugins. With that, give it this one instead:',
    `-- { dir = ${quoted}, opts = { keys = true } },`
  ];
  return { advice: `${loads} For its keys, add to your init.lua:`, lines };
}

function helix(program: string | undefined, remove: boolean): Pick<Setup, 'advice' | 'lines'> {
  if (remove)
    return { advice: `Take the lines for ${NAME} out of your languages.toml.`, lines: [] };
  const lines = [
    `[language-server.${NAME}]`,
    `command = ${JSON.stringify(program ?? NAME)}`,
    'args = ["lsp"]',
    '',
    '[[language]]',
    'name = "python"',
    `language-servers = ["pylsp", "${NAME}"]`
  ];
  const advice =
    'Helix needs no plugin. Add to your languages.toml, with your Python server for pylsp:';
  return { advice, lines };
}

function vsCode(remove: boolean): string {
  const vsix = shipped(`${NAME}.vsix`);
  const program = VS_CODES.map(name => findProgram(name)).find(Boolean);
  const hint = remove
    ? 'Uninstall Jupyter Bridge in its Extensions view.'
    : `In VS Code, choose "Extensions: Install from VSIX", and then ${vsix}`;
  if (!program) throw new BridgeError('not_found', 'The command `code` is not on PATH.', hint);
  const args = remove
    ? ['--uninstall-extension', `${NAME}.${NAME}`]
    : ['--install-extension', vsix, '--force'];
  // On Windows it is a batch file, which only a shell can run. No path there holds a quote.
  const { status, stderr, error } = program.endsWith('.cmd')
    ? spawnSync([program, ...args].map(word => `"${word}"`).join(' '), {
        shell: true,
        encoding: 'utf8'
      })
    : spawnSync(program, args, { encoding: 'utf8' });
  if (status === 0 || (remove && /not installed/.test(stderr)))
    return 'Reload any open window of it.';
  throw new BridgeError(
    'bad_request',
    `${program} failed: ${error?.message ?? stderr.trim()}`,
    hint
  );
}
