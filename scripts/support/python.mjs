/** Python environments: `.venv` for development, and others that hold the built wheel. */

import { spawnSync } from 'node:child_process';
import * as fs from 'node:fs';
import path from 'node:path';
import { inRoot, Problem, ROOT, run, WINDOWS } from './process.mjs';
import { fingerprint, step } from './stamps.mjs';

export const VENV = inRoot('.venv');

export function program(venv, name) {
  return WINDOWS ? path.join(venv, 'Scripts', `${name}.exe`) : path.join(venv, 'bin', name);
}

export function python(venv, args, options) {
  return run(program(venv, 'python'), args, options);
}

export function pipInstall(venv, args) {
  // Compiling every module takes most of an install, and Python caches the few that it imports.
  const lazily = process.env.PYTHONDONTWRITEBYTECODE ? [] : ['--no-compile'];
  const flags = ['--quiet', '--disable-pip-version-check', ...lazily];
  return python(venv, ['-m', 'pip', 'install', ...flags, ...args]);
}

/** Make the environment unless it has a pip that works. */
export async function createVenv(venv) {
  const check = ['-c', 'import pip'];
  if (spawnSync(program(venv, 'python'), check).status !== 0) {
    await run(systemPython(), ['-m', 'venv', venv]);
  }
}

function systemPython() {
  const names = process.env.PYTHON ? [process.env.PYTHON] : ['python3', 'python', 'py'];
  const check = ['-c', 'import sys, ensurepip; sys.exit(sys.version_info < (3, 10))'];
  const found = names.find(name => spawnSync(name, check).status === 0);
  if (!found) {
    throw new Problem(
      `Found no Python 3.10 or newer that can make a venv (tried ${names.join(', ')}).\n` +
        'Install one (on Debian: python3-venv), or set PYTHON to its path.'
    );
  }
  return found;
}

/** Install the checkout into `.venv`, editable, with these extras of `pyproject.toml`. */
export async function setUpVenv(extras) {
  const { version } = JSON.parse(fs.readFileSync(inRoot('package.json'), 'utf8'));
  await createVenv(VENV);
  let installing;
  for (const extra of extras) {
    await step(
      `Installing the "${extra}" packages into .venv`,
      path.join(VENV, 'stamps', extra),
      () => fingerprint(['pyproject.toml', 'jupyter-config'], version, ROOT),
      () => (installing ??= pipInstall(VENV, ['--editable', `.[${extras.join(',')}]`]))
    );
  }
  linkExtension();
}

/** With a link, a rebuild shows on the next page load. A junction needs no rights on Windows. */
function linkExtension() {
  const target = inRoot('jupyter_bridge/labextension');
  const link = path.join(VENV, 'share/jupyter/labextensions/jupyterlab-bridge');
  const present = fs.lstatSync(link, { throwIfNoEntry: false });
  if (present?.isSymbolicLink()) {
    if (path.resolve(fs.readlinkSync(link)) === target) {
      return;
    }
    fs.unlinkSync(link);
  }
  fs.rmSync(link, { recursive: true, force: true });
  fs.mkdirSync(path.dirname(link), { recursive: true });
  fs.symlinkSync(target, link, 'junction');
}

/** Needs the built assets and the "dev" packages. Resolves to the wheel's path. */
export async function buildWheel() {
  const folder = inRoot('.cache/wheel');
  const inputs = ['pyproject.toml', 'package.json', 'install.json', 'jupyter-config'];
  await step(
    'Building the wheel',
    inRoot('.cache/stamps/wheel'),
    () => fingerprint([...inputs, 'scripts/build_hook.py', 'jupyter_bridge', folder]),
    () => {
      fs.rmSync(folder, { recursive: true, force: true });
      return python(VENV, ['-m', 'hatchling', 'build', '--target=wheel', '--directory', folder]);
    }
  );
  return path.join(folder, fs.readdirSync(folder)[0]);
}

/** Resolves to a cached environment that holds `packages`, and at first `wheels`. */
export async function packagesVenv(name, packages, wheels = []) {
  const venv = inRoot('.cache', name);
  await createVenv(venv);
  await step(
    `Installing packages into .cache/${name}`,
    path.join(venv, 'stamps/packages'),
    () => fingerprint(['pyproject.toml'], packages),
    () => pipInstall(venv, [...wheels, ...packages])
  );
  return venv;
}

/** Resolves to a cached environment that holds the wheel, as a user's would, and `packages`. */
export async function wheelVenv(name, wheel, packages) {
  const venv = await packagesVenv(name, packages, [wheel]);
  await step(
    `Installing the wheel into .cache/${name}`,
    path.join(venv, 'stamps/wheel'),
    () => fingerprint([wheel]),
    () => pipInstall(venv, ['--force-reinstall', '--no-deps', wheel])
  );
  return venv;
}

/** Resolves to the environment that `uv tool install` makes for the wheel, as the README has it. */
export async function toolVenv(wheel) {
  const folder = inRoot('.cache/tool');
  const env = { ...process.env, UV_TOOL_DIR: folder, UV_TOOL_BIN_DIR: path.join(folder, '.bin') };
  const options = ['--quiet', '--force', '--python', program(VENV, 'python')];
  await step(
    'Installing the wheel as a tool into .cache/tool',
    inRoot('.cache/stamps/tool'),
    () => fingerprint([wheel]),
    () =>
      run(
        program(VENV, 'uv'),
        ['tool', 'install', ...options, '--reinstall-package=jupyterlab-bridge', wheel],
        { env }
      )
  );
  return path.join(folder, 'jupyterlab-bridge');
}
