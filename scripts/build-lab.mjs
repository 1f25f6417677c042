// Builds the JupyterLab extension into jupyter_bridge/labextension. Arguments, such as
// --development, go to the builder.

import { execFileSync } from 'node:child_process';
import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('..', import.meta.url));
const { resolve } = createRequire(import.meta.url);
const node = (script, ...args) =>
  execFileSync(process.execPath, [resolve(script), ...args], { cwd: root, stdio: 'inherit' });

// The builder asks the page for the versions in a "core" package. Ours lists the ranges from
// package.json, which start at the oldest supported JupyterLab, and it needs no download.
const { dependencies } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
const provided = Object.entries(dependencies).filter(([name]) => /^@(jupyter|lumino)/.test(name));
const core = join(root, '.cache', 'core');
mkdirSync(core, { recursive: true });
writeFileSync(
  join(core, 'package.json'),
  JSON.stringify({
    dependencies: Object.fromEntries(provided),
    jupyterlab: { singletonPackages: provided.map(([name]) => name) }
  })
);

rmSync(join(root, 'lib'), { recursive: true, force: true });
node('typescript/lib/tsc.js', '--project', 'tsconfig.lab.json');
node(
  '@jupyterlab/builder/lib/build-labextension.js',
  '--core-path',
  core,
  ...process.argv.slice(2),
  root
);
