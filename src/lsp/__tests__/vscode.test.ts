import { execFileSync } from 'node:child_process';
import * as fs from 'node:fs';
import { isBuiltin } from 'node:module';
import path from 'node:path';
import { findProgram } from '../../../editors/vscode/src/program';
import { version } from '../../../package.json';
import { PYTHON, Sandbox } from '../../cli/__tests__/sandbox';
import { commandIds } from '../features/commands';

const box = new Sandbox();
const root = path.resolve(__dirname, '../../..');

afterAll(() => fs.rmSync(box.folder, { recursive: true }));

test('the .vsix is whole, and offers the commands of the server', () => {
  const vsix = box.path('a.vsix');
  execFileSync(process.execPath, [path.join(root, 'editors/vscode/build.mjs'), vsix]);
  execFileSync(PYTHON, ['-m', 'zipfile', '-e', vsix, box.path('vsix')]);
  const read = name => fs.readFileSync(box.path(`vsix/${name}`), 'utf8');
  const { main, contributes } = JSON.parse(read('extension/package.json'));
  expect(read('extension.vsixmanifest')).toContain(`Id="jupyter-bridge" Version="${version}"`);

  const needed = [...read(`extension/${main}`).matchAll(/\brequire\("([^"]+)"\)/g)].map(m => m[1]);
  expect(new Set(needed.filter(name => !isBuiltin(name)))).toEqual(new Set(['vscode']));
  const offered = contributes.commands.map(({ command }) => command);
  const served = commandIds.map(id => id.replace('jupyter-bridge', 'jupyterBridge'));
  expect(offered).toEqual([...served, 'jupyterBridge.showOutput', 'jupyterBridge.showMenu']);
  expect(offered).toEqual(expect.arrayContaining(contributes.keybindings.map(k => k.command)));
});

test("the program is the setting's, or else the workspace's", () => {
  const own = findProgram('', [box.folder, root])!;
  expect(path.dirname(own)).toBe(path.dirname(PYTHON));
  expect(findProgram('tools/bridge', [box.folder, root])).toBeUndefined();
  const named = box.write('tools/bridge');
  expect(findProgram('tools/bridge', [box.folder, root])).toBe(named);
  expect(findProgram(named, [])).toBe(named);
});
