import * as fs from 'node:fs';
import { join } from 'node:path';

import { isLeftOut } from '../src/cli/__tests__/programs';
import { Client } from '../src/lsp/__tests__/client';
import { expect, script, test as base } from './support';
import { Editor } from './support/editors';

const NAME = `-it's a "b" é%.py`;
const SAVED = ['x = "😀" + "a"', 'y = 2', 'z = 3'];

const test = base.extend({
  /** Takes the editors to end after the test. */
  // eslint-disable-next-line no-empty-pattern
  running: async ({}, use) => {
    const running = [];
    await use(running);
    running.forEach(({ child }) => child?.kill('SIGKILL'));
  }
});

const soon = read => expect.poll(read, { intervals: [30] });

test('editors drive the page, and get its saves', async ({ project, tab, running }) => {
  project.write(NAME, script(...SAVED));
  await tab.open(NAME);
  const stage = {
    project,
    tab,
    shows: (...sources) => soon(() => tab.each('source')).toEqual(sources),
    isOn: index =>
      soon(() =>
        tab.page.evaluate(() => window.jupyterapp.shell.currentWidget.content.activeCellIndex)
      ).toBe(index),
    async saveInPage(index, text) {
      await tab.type(index, text);
      await tab.page.keyboard.press('Escape');
      await tab.save();
    }
  };
  const step = (title, body) =>
    test.step(title, async () => {
      project.write(NAME, script(...SAVED));
      await stage.shows(...SAVED);
      await body();
    });

  const client = new Client(project.server.executable('jupyter-bridge'), {
    env: project.server.env
  });
  running.push(client);
  await client.initialize();
  await step('a generic client', () => genericClient(stage, client));
  await step('a remote server', () => remoteServer(stage, client));
  await client.quit();

  for (const name of ['Neovim', 'Vim', 'Emacs']) {
    if (isLeftOut(name.toLowerCase().replace('neovim', 'nvim'))) continue;
    const editor = new Editor(name);
    running.push(editor);
    await step(name, async () => realEditor(stage, await editor.start(project, NAME)));
  }
});

async function genericClient({ project, tab, shows, isOn, saveInPage }, client) {
  const document = client.open(project.file(NAME));
  const edits = () => client.all('workspace/applyEdit').map(p => p.edit.documentChanges[0].edits);
  document.replace('z = 3', 'z = 30');
  await shows(SAVED[0], 'y = 2', 'z = 30');
  document.tell('jupyter-bridge/cursor', { position: document.find('z =').start });
  await isOn(2);
  await document.choose('Show this cell in the page', 'y =');
  await isOn(1);
  await document.choose('Open in the browser');

  // Only a save comes back, as the smallest edit, and the page has it once.
  await saveInPage(0, ' * 2');
  const first = `${SAVED[0]} * 2`;
  await soon(() => document.text).toBe(script(first, 'y = 2', 'z = 30'));
  expect(edits()).toEqual([[{ range: document.find('| * 2'), newText: ' * 2' }]]);
  document.replace('y = 2', 'y = 20');
  await shows(first, 'y = 20', 'z = 30');
  expect(project.read(NAME)).toBe(script(first, 'y = 2', 'z = 3'));
  expect(await tab.dirty()).toBe(false);
  expect(edits()).toHaveLength(1);

  // The page builds on an unsaved line, and typing overtakes the edit on its way.
  client.beforeEdit = () => {
    client.beforeEdit = () => {};
    document.replace('|x =', 'w = 0\n');
  };
  await saveInPage(2, ' / 0');
  await soon(() => document.text).toBe(script(`w = 0\n${first}`, 'y = 20', 'z = 30 / 0'));
  await shows(`w = 0\n${first}`, 'y = 20', 'z = 30 / 0');

  await tab.kernelIdle();
  await tab.command('notebook:run-cell');
  await soon(() => document.errors).toEqual([
    ['z = 30 / 0', 'ZeroDivisionError: division by zero']
  ]);
  document.close();
  await shows(first, 'y = 2', 'z = 30 / 0');
  expect(client.messages).toEqual([]);
}

async function remoteServer({ project, shows, saveInPage }, client) {
  const { home, url, token } = project.server;
  const local = join(home, `laptop-${project.name}`, NAME);
  const windows = (...cells) => script(...cells).replaceAll('\n', '\r\n');
  fs.mkdirSync(join(local, '..'));
  fs.writeFileSync(local, windows(...SAVED));
  const laptop = Object.assign(Object.create(project), { file: () => join(local, '..') });
  const connect = laptop.start(['connect', '-', '--dir', project.name], `${url}/?token=${token}\n`);
  expect(await connect.done).toMatchObject({ status: 0 });

  const document = client.open(local);
  document.replace('z = 3', 'z = 4');
  await shows(SAVED[0], 'y = 2', 'z = 4');
  await saveInPage(1, '\ny += 1');
  await soon(() => document.text).toBe(windows(SAVED[0], 'y = 2\ny += 1', 'z = 4'));
  expect(fs.readFileSync(local, 'utf8')).toBe(windows(SAVED[0], 'y = 2\ny += 1', 'z = 3'));
  document.save();
  await soon(() => project.read(NAME).replaceAll('\r', '')).toBe(
    script(SAVED[0], 'y = 2\ny += 1', 'z = 4')
  );
  document.close();
  expect(client.messages).toEqual([]);
}

async function realEditor({ project, tab, shows, isOn, saveInPage }, editor) {
  const has = what => soon(() => editor.get(what));
  const { name } = editor;
  await has('status').toContain('live');

  // A save in the page leaves a clean buffer clean.
  await saveInPage(0, ' * 2');
  const first = `${SAVED[0]} * 2`;
  await has('text').toBe(script(first, 'y = 2', 'z = 3'));
  await has('modified').toBe(false);

  await editor.press('2]j', 'C-u 2 C-c ; ]');
  await has('line').toBe(7);
  await isOn(2);
  await editor.press('[j', 'C-c ; [');
  await has('line').toBe(4);
  await isOn(1);

  const typed = `y = 2\nprint("${name}", y)`;
  await editor.press(`joprint("${name}", y)<Esc>`, `C-n C-e RET print("${name}", SPC y)`);
  await shows(first, typed, 'z = 3');
  await editor.press(',jn', 'C-c ; n');
  await expect(tab.output(1)).toHaveText(`${name} 2`);
  await has('line').toBe(9);
  await has('beside').toEqual([6]);
  await soon(async () => (await editor.get('labels')).join()).toMatch(/fresh · \d|BridgeState/);

  await editor.press('oz / 0<Esc>,jj', 'C-e RET z SPC / SPC 0 C-c ; j');
  const error = 'ZeroDivisionError: division by zero';
  await has('errors').toEqual([[10, error]]);
  await expect(tab.output(2)).toContainText(error);
  await editor.press('ggow = 0<Esc>', 'M-< C-e RET w SPC = SPC 0');
  await has('errors').toEqual([[11, error]]);
  await editor.press('G$r1,jj', 'M-> C-b DEL 1 C-c ; j');
  await has('errors').toEqual([]);
  await expect(tab.output(2)).toHaveText(/:3\.0$/);

  // From after the emoji to the end of its line.
  await editor.press('3G0f+wvg_,jj', 'M-< C-n C-n C-e C-SPC C-u 7 C-b C-c ; l');
  await soon(async () => (await editor.get('output')).split('\n')).toContain("'aa'");

  await saveInPage(1, '\ny += 1');
  const cells = [`w = 0\n${first}`, `${typed}\ny += 1`, 'z = 3\nz / 1'];
  await has('text').toBe(script(...cells));
  await shows(...cells);
  expect(await editor.get('modified')).toBe(true);
  expect(project.read(NAME)).not.toContain('z / 1');

  await editor.press('G,jK', 'M-> C-b C-c ; K');
  await shows(cells[0], cells[2], cells[1]);
  await has('line').toBe(7);
  await editor.press(',jJ', 'C-c ; J');
  await shows(...cells);
  await editor.press(',jv', 'C-c ; v');
  await has('output').toMatch(/^y +int +2$/m);

  project.write('faulty.py', 'one = 1\none / 0\n');
  await has('line').toBe(12);
  await editor.press('oimport faulty<Esc>,jj', 'M-> import SPC faulty C-c ; j');
  await soon(async () => (await editor.get('errors'))[0]?.[0]).toBe(13);
  if (name !== 'Emacs') {
    await editor.press(',jf');
    await has('file').toBe('faulty.py');
    await has('line').toBe(2);
    await editor.press(':help :JupyterBridge<CR>');
    await has('file').toBe('jupyter-bridge.txt');
  }

  if (name === 'Neovim') {
    await editor.press(':quit<CR>:hide buffer 1<CR>');
    await has('file').toBe(NAME);
    await answersWithEmptyLine(editor);
    await editor.press('2Gyij:checkhealth jupyter-bridge<CR>');
    await has('text').toMatch(/OK.*language server is running[^]*OK.*live/);
    expect(await editor.evaluate('@0')).toBe(`${cells[0]}\n`);
  }
  expect(await editor.get('complaints')).toBe('');
  expect(editor.log).not.toMatch(/Error (running|in|executing|detected)|error in process/);
  await editor.quit();
  await soon(async () => (await tab.each('source')).at(-1)).toBe('z = 3');
}

/** A page would show a real prompt itself, so the plugin is handed one. */
async function answersWithEmptyLine(editor) {
  const lua = `local client = require('jupyter-bridge.client')
    local notify = client.notify
    client.notify = function(_, params) client.notify, vim.g.answer = notify, params end
    require('jupyter-bridge.handlers')['jupyter-bridge/input'](nil, { run = 'r', prompt = '?' })`;
  await editor.evaluate(`execute("lua ${lua}")`);
  await soon(() => editor.evaluate('mode()')).toBe('c');
  await editor.evaluate(`nvim_input('<CR>')`);
  await soon(() => editor.evaluate(`get(g:, 'answer')`)).toEqual({ run: 'r', value: '' });
}
