/** Whose text runs, parameters, and what else makes a run of a script what its user meant. */

import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';

import { expect, script, test, waitFor } from './support';

const states = async (project, name = 'x.py') =>
  (await project.json('show', name)).cells.map(({ state }) => state);

test('a caller is told when the text that runs is not its own', async ({
  tab,
  project,
  server
}) => {
  const text = (a, b) => script(`a = ${a}\nc = 0\nb = ${b}\nprint(a, b)`);
  const path = project.path('x.py');
  project.write('x.py', text(1, 1));
  await tab.open('x.py');
  await project.sync('x.py', text(2, 1), 'first');
  await project.sync('x.py', text(3, 3), 'second');
  const ran = await project.start(['run', 'x.py', '--stdin', '--client', 'first'], text(2, 1)).done;
  expect(ran).toMatchObject({
    stdout: '2 3\n',
    stderr: expect.stringContaining('cell 0 is not your text')
  });
  const { cells } = await server.api('states', { path, client: 'first', text: text(2, 1) });
  expect(cells).toMatchObject([{ state: 'edited', stale: true }]);

  for (const client of ['first', 'second'])
    await server.api('sync', { path, client, discard: true });
  await tab.type(0, '; print("page")');
  expect(await project.json('run', 'x.py')).toMatchObject({ cells: [{ differs: true }] });
  expect(await states(project)).toEqual(['edited']);
});

test('parameters are checked, and their results are not those of the script', async ({
  project
}) => {
  project.write('x.py', `# %% tags=["parameters"]\nrate = 1\n${script('print(rate)')}`);
  const run = (...args) => project.cli('run', 'x.py', ...args);
  expect(await run('--cell', 1, '--set', 'rate=2')).toMatchObject({ status: 0, stdout: '2\n' });
  expect(await states(project)).toEqual(['edited', 'input_changed']);
  expect((await run('--stale')).stdout).toBe('1\n');
  for (const [args, words] of [
    [['--set', 'rat=2'], 'It assigns: rate'],
    [['--set', 'rate=2', '--kernel', 'xeus', '--fresh'], 'only in ipykernel'],
    [['--output', 'y.ipynb'], 'needs --fresh'],
    [['--fresh', '--output', 'x.py'], 'no name for a report|being exported'],
    [['y.py'], 'follow --']
  ]) {
    expect(await run(...args)).toMatchObject({ status: 2, stderr: expect.stringMatching(words) });
  }
});

test('a stale part of a loop runs the whole loop, and a part can run alone', async ({
  project
}) => {
  const text = word => `# %%\nfor n in (1, 2):\n    m = n\n    # %%\n    print("${word}", m)\n`;
  project.write('x.py', text('a'));
  await project.cli('run', 'x.py');
  project.write('x.py', text('b'));
  expect((await project.cli('run', 'x.py', '--stale')).stdout).toBe('b 1\nb 2\n');
  expect((await project.cli('run', 'x.py', '--line', 5)).stdout).toBe('b 2\n');
});

test("a thread's late output reaches a later run, and a fresh run waits for it", async ({
  project
}) => {
  const work = `def work():\n${waitFor('go').replace(/^/gm, '    ')}\n    print("late", flush=True)`;
  const start = `import threading\n${work}\nworker = threading.Thread(target=work)\nworker.start()`;
  project.write('x.py', script(start, 'open("go", "w").close()\nworker.join()'));
  // This version of ipykernel gives a thread's output to the cell that started it.
  await project.cli('run', 'x.py', '--cell', 0, '--kernel', 'older');
  expect((await project.cli('run', 'x.py', '--cell', 1)).stdout).toBe('late\n');
  const texts = async () =>
    (await project.json('show', 'x.py')).cells.map(({ outputs }) => outputs[0]?.text);
  await expect.poll(texts).toEqual(['late\n', undefined]);

  project.write('y.py', script('import threading\nthreading.Timer(0.3, print, ["after"]).start()'));
  expect((await project.cli('run', 'y.py', '--fresh')).stdout).toBe('after\n');
});

test('another Python kernel has the names of the script', async ({ project }) => {
  project.write('x.py', script('import sys\nprint(__file__, sys.argv)'));
  const { stdout } = await project.cli('run', 'x.py', '--kernel', 'xeus', '--', '-v');
  expect(stdout).toBe(`${project.file('x.py')} ['x.py', '-v']\n`);
});

test('the terminal is given the image that an Output widget captured', async ({ project }) => {
  const picture = 'display({"image/svg+xml": "<svg/>"}, raw=True)';
  const code = `import ipywidgets\nbox = ipywidgets.Output()\ndisplay(box)\nwith box: ${picture}`;
  project.write('x.py', script(code));
  for (const command of ['run', 'show']) {
    const { stdout } = await project.cli(command, 'x.py');
    const [, file] = /^\[widget\].*\n\[image\/svg\+xml: (.*)\]$/m.exec(stdout) ?? [];
    expect(readFileSync(file, 'utf8')).toBe('<svg/>');
  }
});

test('a Plotly chart made with no tab is drawn in the HTML export', async ({ project, page }) => {
  project.write(
    'x.py',
    script(
      'import plotly.graph_objects as go\ngo.Figure(go.Bar(y=[1, 2]), {"title": "a </script> b"})'
    )
  );
  await project.cli('run', 'x.py');
  await project.cli('export', 'x.py');
  await page.mainFrame().goto(`file://${project.file('x.html')}`);
  await expect(page.locator('.barlayer .point')).toHaveCount(2);
});

test('a file that is not saved yet runs, though no tab can open it', async ({ tab, project }) => {
  await tab.browse();
  for (const flags of [[], ['--fresh']]) {
    const ran = await project.start(['run', 'new.py', '--stdin', ...flags], script('print(5)'))
      .done;
    expect(ran).toMatchObject({ status: 0, stdout: '5\n' });
  }
  expect(project.exists('new.py')).toBe(false);
});

test('splitting a named cell names its first half only', async ({ tab, project, page }) => {
  project.write('x.py', '# %% load tags=["slow"]\na = 1\nb = 2\n');
  await tab.open('x.py');
  await tab.type(0, '');
  await page.keyboard.press('Home');
  await tab.command('notebook:split-cell-at-cursor');
  await tab.save();
  expect((await project.json('cells', 'x.py')).cells.map(({ name }) => name)).toEqual([
    'load',
    null
  ]);
});

test('old and lenient notebooks run, and what we write is valid', async ({ project, server }) => {
  const output = { output_type: 'pyout', prompt_number: 1, text: ['1'], metadata: {} };
  const code = {
    cell_type: 'code',
    input: ['1'],
    language: 'python',
    outputs: [output],
    metadata: {}
  };
  const heading = { cell_type: 'heading', level: 2, source: ['Old'], metadata: {} };
  const worksheets = [{ cells: [heading, code, { ...code, input: ['print(2)'], outputs: [] }] }];
  project.write(
    'old.ipynb',
    JSON.stringify({ metadata: { name: '' }, nbformat: 3, nbformat_minor: 0, worksheets })
  );
  const cell =
    '{"cell_type": "code", "execution_count": null, "metadata": {"loss": NaN}, "outputs": [], "source": "print(\\"NaN\\")"}';
  project.write(
    'nan.ipynb',
    `{"cells": [${cell}], "metadata": {"best": -Infinity}, "nbformat": 4, "nbformat_minor": 4}`
  );
  project.write(
    'x.py',
    '# %% name=1 tags="a,b" collapsed="yes" scrolled=3 jupyter=1 execution=[1]\nprint(3)\n'
  );

  expect((await project.cli('run', 'old.ipynb', '--cell', 2)).stdout).toBe('2\n');
  expect((await project.json('show', 'old.ipynb')).cells).toMatchObject([
    { source: '## Old' },
    { outputs: [{ data: { 'text/plain': '1' } }] },
    { outputs: [{ text: '2\n' }] }
  ]);
  expect((await project.cli('run', 'nan.ipynb')).stdout).toBe('NaN\n');
  expect(project.read('nan.ipynb')).toMatch(/"loss": NaN.*stdout.*"best": -Infinity/s);
  await project.cli('run', 'x.py');
  await project.cli('run', 'x.py', '--fresh', '--output', 'kept.ipynb');
  await project.cli('convert', 'x.py', '--output', 'x.ipynb');
  await project.cli('export', 'x.py', '--output', 'report.ipynb');
  const check =
    'import json, nbformat, sys\nfor name in sys.argv[1:]: nbformat.validate(json.load(open(name)))';
  const names = ['old.ipynb', '__outputs__/x.py.ipynb', 'kept.ipynb', 'x.ipynb', 'report.ipynb'];
  execFileSync(server.executable('python'), ['-c', check, ...names], { cwd: project.file('.') });
});

test('escapes in a name do not reach the terminal', async ({ project }) => {
  const name = 'a\x1b]0;title\x07\x1b[2Jb.py';
  project.write(name, script('raise KeyError'));
  for (const args of [
    ['run', name],
    ['show', name],
    ['runs', name],
    ['search', 'Key', '.'],
    ['status'],
    ['export', name, '--to', 'md']
  ]) {
    const { stdout, stderr } = await project.cli(...args);
    expect(stdout + stderr, args[0]).toMatch(/^[^\x1b\x07]+$/); // eslint-disable-line no-control-regex
  }
});

test('a double-click in Notebook 7 opens one tab', async ({ tab, newTab, project, context }) => {
  project.write('x.py', script('print(1)'));
  project.write('plain.py', 'print(1)\n');
  await tab.visit(`tree/${project.name}`);
  const opened = context.waitForEvent('page');
  await tab.listed('x.py').getByText('x.py').dblclick();
  await (await newTab({ page: await opened })).attached('x.py');
  const another = context.waitForEvent('page');
  await tab.listed('plain.py').getByText('plain.py').dblclick();
  await expect((await another).locator('.jp-FileEditor')).toBeVisible();
  expect(context.pages()).toHaveLength(3);
});

test("a kernel that is picked in the page is remembered, and the page's restart follows the rule", async ({
  tab,
  project
}) => {
  project.write('x.py', script('import IPython\nprint(IPython.version_info[0] == 8)'));
  await (await tab.open('x.py')).kernelIdle();
  await tab.begin('notebook:change-kernel');
  await tab.dialog.locator('select').selectOption({ label: 'older' });
  await tab.dialog.getByRole('button', { name: 'Select' }).click();
  const interpreter = async () => (await project.json('status', 'x.py')).interpreter;
  await expect.poll(interpreter).toMatchObject({ reason: 'remembered', kernel: 'older' });
  expect((await project.cli('run', 'x.py', '--fresh')).stdout).toBe('True\n');

  expect((await project.cli('run', 'x.py', '--python', 'auto')).stdout).toBe('False\n');
  project.write(
    'x.py',
    `# ---\n# jupyter:\n#   kernelspec:\n#     name: older\n# ---\n${project.read('x.py')}`
  );
  expect((await project.cli('run', 'x.py')).stderr).toContain('Restart the kernel');
  await tab.begin('notebook:restart-kernel');
  await tab.dialog.getByRole('button', { name: 'Confirm' }).click();
  await expect.poll(async () => (await project.json('status', 'x.py')).kernel?.name).toBe('older');
  expect(await project.cli('run', 'x.py')).toMatchObject({ stdout: 'True\n', stderr: '' });
});

test('a run waits for the kernel that the page is changing to', async ({ tab, page, project }) => {
  let hear = () => undefined;
  page.on('websocket', socket =>
    socket.on('framereceived', ({ payload }) => {
      if (/"method": ?"prepare"/.test(String(payload))) hear();
    })
  );
  project.write('x.py', script('import IPython\nprint(IPython.version_info[0] == 8)'));
  await (await tab.open('x.py')).kernelIdle();
  expect((await project.cli('run', 'x.py')).stdout).toBe('False\n');

  const asked = new Promise<void>(resolve => (hear = resolve));
  let changes = 0;
  await page.route(/api\/sessions\//, async route => {
    if (route.request().method() === 'PATCH' && ++changes) await asked;
    await route.continue();
  });
  await tab.begin('notebook:change-kernel');
  await tab.dialog.locator('select').selectOption({ label: 'older' });
  await tab.dialog.getByRole('button', { name: 'Select' }).click();
  await expect.poll(() => changes).toBe(1);

  expect(await project.cli('run', 'x.py')).toMatchObject({ stdout: 'True\n', stderr: '' });
  expect(changes).toBe(1);
});
