import { spawn } from 'node:child_process';
import { once } from 'node:events';
import * as fs from 'node:fs';
import path from 'node:path';
import { pluginFolder } from '../../operations/setup';
import { isLeftOut } from './programs';
import { BIN, failure, Sandbox } from './sandbox';

const box = new Sandbox();
const env = { HOME: box.path('home'), XDG_DATA_HOME: '', XDG_CONFIG_HOME: '' };
const setup = (...args) => box.json(['setup', ...args], { env });

afterAll(() => box.close());

test('setup updates and removes a plugin, and touches nothing else', async () => {
  const vimrc = box.write('home/.vimrc', 'set number\n');
  const { path: folder, lines } = await setup('vim');
  expect(lines).toEqual(['let g:jupyter_bridge_keys = 1']);
  fs.writeFileSync(path.join(folder, 'plugin/old.vim'), '');
  await setup('vim');
  expect(fs.readdirSync(path.join(folder, 'plugin'))).toEqual(['jupyter_bridge.vim']);
  expect(await setup('vim', '--remove')).toMatchObject({ ok: true, removed: true });
  expect([fs.existsSync(folder), fs.readFileSync(vimrc, 'utf8')]).toEqual([false, 'set number\n']);

  fs.mkdirSync(path.join(folder, '.git'), { recursive: true });
  expect(await setup('vim')).toMatchObject(failure(2, 'conflict'));
  expect(await setup('nano')).toMatchObject(failure(2, 'bad_request', { hint: /nvim/ }));
  expect((await setup('helix')).lines[1]).toBe(`command = "${BIN}/jupyter-bridge"`);
});

test('without `code`, the error names the packed extension', async () => {
  const { error } = await box.json(['setup', 'vscode'], { env: { ...env, PATH: box.folder } });
  expect(fs.statSync(/\/.*\.vsix$/.exec(error.hint)![0]).size).toBeGreaterThan(1000);
});

test('on Windows, plugins go where those editors look', () => {
  const folder = editor => pluginFolder(editor, { LOCALAPPDATA: 'C:\\L' }, 'win32', 'C:\\H');
  expect(folder('nvim')).toBe(
    'C:\\L\\nvim-data\\site\\pack\\jupyter-bridge\\start\\jupyter-bridge'
  );
  expect(folder('vim')).toBe('C:\\H\\vimfiles\\pack\\jupyter-bridge\\start\\jupyter-bridge');
});

test.each(['nvim', 'vim'].filter(name => !isLeftOut(name)))(
  "%s takes the repository's root as a plugin",
  async name => {
    const out = box.path(`${name}.out`);
    const init = box.write(
      'init.vim',
      `set nocompatible
    set runtimepath^=${path.resolve(__dirname, '../../..')}
    ${name === 'nvim' ? "lua require('jupyter-bridge').setup({ keys = true })" : ''}
    autocmd VimEnter * execute 'JupyterBridge output' | call writefile([winnr('$'), v:errmsg], '${out}') | qall!`
    );
    const args = [name === 'nvim' ? '--headless' : '--not-a-term', '-i', 'NONE', '-u', init];
    await once(
      spawn(name, args, { env: { ...box.env, ...env, TERM: 'vt100' }, timeout: 60_000 }),
      'exit'
    );
    expect(fs.readFileSync(out, 'utf8')).toBe('2\n\n');
  }
);
