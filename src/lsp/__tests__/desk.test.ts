/** What users of notebook plugins expect beyond running a cell. */

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import * as fs from 'node:fs';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { BIN, Sandbox } from '../../cli/__tests__/sandbox';
import { CAPABLE, Client, eventually } from './client';

const box = new Sandbox();
const clients: Client[] = [];
const script = (...cells) => cells.map(cell => `# %%\n${cell}\n`).join('\n');
const PLUGIN = { ...CAPABLE, experimental: { jupyterBridge: true } };

function start(capabilities, processId?, ...flags) {
  clients.push(
    new Client(path.join(BIN, 'jupyter-bridge'), { cwd: box.folder, env: box.env }, ...flags)
  );
  return clients.at(-1)!.initialize(capabilities, processId);
}

afterAll(async () => {
  clients.forEach(({ child }) => child.kill('SIGKILL'));
  await box.close();
});

test('cells are rearranged in the buffer, and the cursor goes along', async () => {
  const client = await start(CAPABLE);
  const before = '# %% One\na = 1\nb = 2\n\n# %%\nc = 3\n';
  const document = client.open(box.write('cells.py', before));
  for (const [title, at, after] of [
    ['Insert a cell above', 'c =', '# %% One\na = 1\nb = 2\n\n# %%\n|\n\n# %%\nc = 3\n'],
    ['Insert a cell below', 'c =', `${before}\n# %%\n|\n`],
    ['Split the cell here', 'b =', '# %% One\na = 1\n\n# %%\n|b = 2\n\n# %%\nc = 3\n'],
    ['Merge with the cell below', 'b =', '# %% One\na = 1\n|b = 2\n\nc = 3\n'],
    ['Move the cell down', 'b =', '# %%\nc = 3\n\n# %% One\na = 1\n|b = 2\n'],
    ['Move the cell up', 'c =', '# %%\n|c = 3\n\n# %% One\na = 1\nb = 2\n'],
    ['Make the cell Markdown', 'c =', '# %% One\na = 1\nb = 2\n\n# %% [markdown]\n|# c = 3\n']
  ]) {
    document.set(before);
    await document.choose(title, at);
    expect(document.text).toBe(after.replace('|', ''));
    await eventually(() =>
      expect(client.all('window/showDocument').at(-1).selection).toEqual(document.find(after))
    );
  }
  await document.choose('Merge with the cell below', 'a =');
  expect(client.messages.at(-1)).toBe('The cells differ in type. Change one of them first.');
  await document.choose('Split the cell here', 'a =');
  expect(client.messages.at(-1)).toMatch(/^The cell cannot be split here/);
  expect(fs.readFileSync(document.file, 'utf8')).toBe(before);
});

test('output streams, shows beside its cell, and can be cleared', async () => {
  const client = await start(PLUGIN);
  const loop = 'import os, time\nprint("epoch 1")\nprint("10%\\r50%", end="", flush=True)';
  const cells = [
    'x = 1',
    `${loop}\nwhile not os.path.exists("go"): time.sleep(0.02)\nprint("\\r99%")`
  ];
  const document = client.open(box.write('train.py', script(...cells)));
  const printed = () =>
    client
      .all('jupyter-bridge/output')
      .map(({ text }) => text)
      .join('');
  const status = () => client.all('jupyter-bridge/status').at(-1);
  await eventually(() => expect(client.messages[0]).toMatch(/^No Jupyter server/));

  await document.choose('Restart the kernel and run all cells');
  await eventually(() =>
    expect(status().cells[1]).toMatchObject({ state: 'running', output: { line: 8, text: '50%' } })
  );
  expect(printed()).toBe('epoch 1\n');
  expect(JSON.stringify(client.all('$/progress'))).toMatch(
    /starting JupyterLab[^]*starting the kernel/
  );
  expect(client.all('jupyter-bridge/dismiss')).toEqual([{ message: client.messages[0] }]);
  expect((await document.choose('Go to the running cell')).range.start.line).toBe(4);
  await document.choose('List the variables');
  expect(client.messages.at(-1)).toMatch(/^A cell is running/);

  box.write('go');
  await eventually(() => expect(status().cells[1].state).toBe('fresh'));
  expect(printed()).toBe('epoch 1\n99%\n');
  document.replace('|# %%', '# %%\nnew = 1\n\n');
  const range = { start: { line: 0, character: 0 }, end: { line: 99, character: 0 } };
  expect(await document.ask('inlayHint', { range })).toMatchObject([
    { position: { line: 11 }, label: '→ 99%' }
  ]);
  await document.choose('List the variables');
  expect(printed()).toMatch(/\[variables of train\.py\]\nx +int +1\n$/);

  document.tell('jupyter-bridge/cursor', { position: document.find('x = 1').start, follow: false });
  const current = async () => (await box.json(['status', 'train.py'])).current_cell;
  await eventually(async () =>
    expect(await current()).toMatchObject({ in: 'editor', index: 0, source: 'x = 1', saved: true })
  );
  document.tell('jupyter-bridge/cursor', { position: document.find('new =').start });
  await eventually(async () =>
    expect(await current()).toMatchObject({ index: null, source: 'new = 1', saved: false })
  );

  await document.choose('Go to the cell that failed');
  expect(client.messages.at(-1)).toBe('No cell has failed.');
  await document.choose("Clear this cell's outputs", 'epoch');
  expect(client.all('jupyter-bridge/dismiss').at(-1)).toEqual({ message: 'No cell has failed.' });
  await eventually(() => expect(status().cells[2].output).toBeUndefined());
  expect((await box.json(['show', 'train.py'])).cells[1].outputs).toEqual([]);
  await client.quit();
  expect(await current()).toBeNull();
});

test("an error in a module links to that file's line", async () => {
  const client = await start(CAPABLE);
  const module = pathToFileURL(box.write('helpers.py', 'def f():\n    return {}["k"]\n')).href;
  const document = client.open(
    box.write('uses.py', script('a = 1', 'import helpers\nhelpers.f()'))
  );
  await document.choose('Run all cells');
  await eventually(() =>
    expect(document.errors).toEqual([['helpers.f()', "KeyError: 'k'\nRaised in helpers.py:2"]])
  );
  const inModule = { uri: module, range: { start: { line: 1 } } };
  expect(document.diagnostics[0].relatedInformation).toMatchObject([{ location: inModule }]);
  expect((await document.choose('Go to the cell that failed')).range).toEqual(
    document.find('helpers.f()')
  );
  expect(await document.choose('Go to the cell that failed', 'helpers.f()')).toMatchObject(
    inModule
  );
});

test('with --no-watch-editor, it outlives the process that it was told of', async () => {
  const editor = spawn('cat');
  const [free, tied] = await Promise.all([
    start({}, editor.pid, '--no-watch-editor'),
    start({}, editor.pid)
  ]);
  editor.stdin.end();
  await Promise.all([once(editor, 'close'), tied.exited]);
  expect(await free.quit()).toBe(0);
});
