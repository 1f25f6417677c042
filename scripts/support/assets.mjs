/** The npm packages, and what is built from TypeScript. */

import { existsSync, readFileSync } from 'node:fs';
import { inRoot, node, npm } from './process.mjs';
import { fingerprint, step } from './stamps.mjs';

const CONFIGURATION = ['package.json', 'package-lock.json', 'tsconfig.json', 'tsconfig.lab.json'];

export async function installPackages() {
  // npm's own record of what is installed, which stays true after an `npm install` by hand.
  const record = inRoot('node_modules/.package-lock.json');
  const installed = existsSync(record) ? packagesIn(record) : null;
  const complete = Object.entries(packagesIn(inRoot('package-lock.json'))).every(
    ([folder, { version, optional }]) =>
      !folder || (installed?.[folder] ? installed[folder].version === version : optional)
  );
  if (!complete) {
    console.log('==> Installing npm packages');
    // `ci` would delete node_modules from under a running watcher or editor.
    const command = installed ? ['install', '--no-save'] : ['ci'];
    await npm([...command, '--include=dev', '--no-audit', '--no-fund', '--loglevel=error']);
  }
}

function packagesIn(lockFile) {
  return JSON.parse(readFileSync(lockFile, 'utf8')).packages;
}

export async function buildAssets() {
  await installPackages();
  await build('cli', 'the command', ['src', 'editors', 'doc', 'jupyter_bridge/cli']);
  await build('lab', 'the JupyterLab extension', [
    'src',
    'style',
    'schema',
    'jupyter_bridge/labextension'
  ]);
}

function build(target, title, files) {
  const script = `scripts/build-${target}.mjs`;
  return step(
    `Building ${title}`,
    inRoot('.cache/stamps', target),
    () => fingerprint([...CONFIGURATION, script, 'jupyter_bridge/kernel', ...files]),
    () => node([script])
  );
}
