import { execFileSync } from 'node:child_process';
import * as fs from 'node:fs';
import path from 'node:path';
import { version } from '../../../package.json';
import { PYTHON, Sandbox } from './sandbox';

const box = new Sandbox();
const ROOT = path.resolve(__dirname, '../../..');
const python = (cwd, ...args) =>
  execFileSync(PYTHON, ['-m', ...args], { cwd, stdio: 'pipe' }).toString();

afterAll(() => fs.rmSync(box.folder, { recursive: true }));

test('the sdist gives a whole wheel with no JavaScript build', () => {
  const name = `jupyterlab_bridge-${version}`;
  python(ROOT, 'hatchling', 'build', '--target=sdist', '--directory', box.folder);
  python(box.folder, 'tarfile', '--extract', `${name}.tar.gz`);
  fs.rmSync(box.path(`${name}/scripts/build.mjs`));
  python(box.path(name), 'hatchling', 'build', '--target=wheel');
  const listed = python(box.path(name), 'zipfile', '--list', `dist/${name}-py3-none-any.whl`);
  for (const file of [
    'cli/main.cjs',
    'editors/jupyter-bridge.vsix',
    'jupyterlab-bridge/static/remoteEntry'
  ])
    expect(listed).toContain(file);
  expect(listed).not.toContain('node_modules');
  expect(fs.readFileSync(path.join(ROOT, 'editors/emacs/jupyter-bridge.el'), 'utf8')).toContain(
    `Version: ${version}`
  );
});
