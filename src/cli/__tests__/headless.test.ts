/** Running with no tab: the installed command, a real server and real kernels. */

import { execFileSync } from 'node:child_process';
import * as fs from 'node:fs';
import path from 'node:path';
import fc from 'fast-check';
import { isRunning } from '../../client/servers/processes';
import { DESCRIBE, PRELUDE, rearrange, scenario } from '../../dataflow/__tests__/programs';
import { failure, PYTHON, Sandbox, until } from './sandbox';
import { attachTab } from './tab';

const box = new Sandbox();
afterAll(() => box.close());

const script = (...cells) => cells.map(cell => `# %%\n${cell}\n`).join('');
const gate = name => `import os, time\nwhile not os.path.exists("${name}"): time.sleep(0.02)`;
const json = (...args) => box.json(args);
const status = async () => (await json('status')).servers[0];
const ran = ({ cells }) => cells.map(({ index }) => index);
const api = async route => {
  const [{ url, token }] = box.records();
  return (await fetch(url + route, { headers: { Authorization: `token ${token}` } })).json();
};

test('racing commands start one server and one host, and the kernel keeps its state', async () => {
  box.write('a.py', script('n = globals().get("n", 0) + 1', 'print(__file__)'));
  const results = await Promise.all([1, 2, 3].map(() => box.run(['run', 'a.py'])));
  expect(results.map(({ exit, stdout }) => [exit, stdout])).toEqual(
    Array(3).fill([0, `${box.path('a.py')}\n`])
  );
  expect(box.records()).toHaveLength(1);
  expect((await status()).hosts).toMatchObject([{ kind: 'headless' }]);
  expect(await box.run(['exec', 'a.py', 'n'])).toEqual({ exit: 0, stdout: '3\n', stderr: '' });
  await until(() => fs.readFileSync(box.path('__outputs__/a.py.ipynb'), 'utf8').includes('a.py'));

  const [{ token }] = box.records();
  const commands = execFileSync('ps', ['-eo', 'args']).toString();
  expect(commands).toContain('host --background');
  expect(commands).not.toContain(token);
});

test('exec takes code from an argument or standard input, and adds no cell', async () => {
  const before = fs.readFileSync(box.path('a.py'));
  expect(await box.run(['exec', 'a.py'], { input: 'print(n * 2)' })).toMatchObject({
    stdout: '6\n'
  });
  expect(await json('exec', 'a.py', '1 / 0')).toMatchObject({
    ...failure(1, 'cell_error', { message: /^a\.py: ZeroDivisionError/ }),
    cells: [{ index: null, status: 'error' }]
  });
  expect(await json('exec', 'a.py')).toMatchObject(failure(2, 'bad_request'));
  expect(await json('exec', 'none.py', '1')).toMatchObject(failure(2, 'not_found'));
  expect(fs.readFileSync(box.path('a.py'))).toEqual(before);
});

test('vars describes values, and leaves the namespace and the count alone', async () => {
  const setUp = [
    'import numpy as np, pandas as pd',
    'df = pd.DataFrame({"x": range(9), "y": [0.5] * 9}); grid = np.zeros((7, 3)); it = iter("ab")',
    'exec = print = None',
    'class Bad:\n    def __repr__(self): raise OSError\n    __class__ = property(__repr__)\nbad = Bad(); long = "z" * 9999'
  ];
  await json('exec', 'a.py', setUp.join('\n'));
  const names = () => json('exec', 'a.py', '[k for k in globals() if not k.startswith("_")]');
  const before = (await names()).cells[0];

  const { variables } = await json('vars', 'a.py');
  const byName = Object.fromEntries(variables.map(each => [each.name, each]));
  expect(Object.keys(byName).join(' ')).toBe('Bad bad df exec grid it long n print');
  expect(byName.grid).toMatchObject({ type: 'ndarray', shape: [7, 3], dtype: 'float64' });
  expect(byName.long.value.length).toBeLessThanOrEqual(80);
  expect((await box.run(['vars', 'a.py', 'df'])).stdout).toMatch(
    /^df: DataFrame, 9 x 2\ncolumns:\n {2}x +int64\n {2}y +float64\nfirst rows:\n[^]*\n4 +4 +0.5\n$/
  );
  expect(await json('vars', 'a.py', 'n"); n = (0')).toMatchObject(failure(2, 'not_found'));
  expect(await json('vars', 'a.R')).toMatchObject(failure(2, 'bad_request'));

  const after = (await names()).cells[0];
  expect(after.execution_count).toBe(before.execution_count + 1);
  expect(after.outputs[0].data).toEqual(before.outputs[0].data);
  expect((await box.run(['exec', 'a.py', 'del exec, print; next(it)'])).stdout).toBe("'a'\n");
});

test('input() is answered from a pipe or a terminal, and otherwise fails', async () => {
  box.write('a.py', script('name = input("Name? ")', 'print("Hello", name)'));
  expect(await box.run(['run', 'a.py'], { input: 'Ada\n' })).toMatchObject({
    exit: 0,
    stdout: 'Hello Ada\n'
  });
  const screen = await box.atTerminal(['run', 'a.py'], '.', 'Name? ', 'Bob');
  expect(screen).toMatch(
    /\[1\/2\] cell 0[^]*Name\? Bob[^]*cell 0: ok in [^]*\[2\/2\][^]*Hello Bob/
  );

  const unanswered = await box.run(['run', 'a.py']);
  expect(unanswered.exit).toBe(1);
  expect(unanswered.stderr).toMatch(/nothing on standard input[^]*a\.py:2: EOFError\n$/);
  await json('run', 'a.py', '--no-wait');
  expect(await json('runs', 'a.py', 'wait')).toMatchObject(
    failure(1, 'cell_error', { message: /input\(\) has nobody to answer it/ })
  );
});

test('a prompt is answered though it overtook the end of the cell before', async () => {
  const [{ kernel }] = await api('api/sessions');
  const tab = await attachTab(box.records()[0]);
  const [path, run] = ['a.py', 'overtaken'];
  const cells = ['first', 'second'].map((msg_id, index) => ({ index, msg_id, source: '' }));
  const reply = msg_id => tab.call('replied', { msg_id, status: 'ok', execution_count: 1 });
  await tab.call('attach', { path });
  await tab.call('queued', { path, run, kernel: kernel.id, client: null, cells, lines: {} });
  await tab.call('prompted', {
    msg_id: 'second',
    id: 'p',
    prompt: '',
    password: false,
    page: true
  });
  await reply('first');
  await until(async () => (await api(`jupyter-bridge/v1/runs/${run}`)).cells[0].status === 'ok');

  const following = box.run(['runs', path, 'follow', run], { input: 'Ada\n' });
  await until(() => tab.answers.length);
  await reply('second');
  expect(await following).toMatchObject({ exit: 0 });
  await tab.close();
  expect(tab.answers).toEqual(['Ada']);
});

test('a host that cannot read the journal refuses to run, since it could store nothing', async () => {
  box.write('damaged.py', script('print(1)'));
  const tab = await attachTab(box.records()[0]);
  await tab.call('attach', { path: 'damaged.py', seed: '{' });
  await tab.close();
  expect(await json('run', 'damaged.py')).toMatchObject({ ok: false, error: { code: 'internal' } });
});

test('a long run can be left, listed, shown, followed and cancelled', async () => {
  box.write('a.py', script(`print("begun", flush=True)\n${gate('go')}`, 'print("ended")'));
  const left = await json('run', 'a.py', '--timeout', '0.2');
  expect(left).toMatchObject(failure(4, 'timeout', { hint: /runs a\.py follow/ }));
  const following = box.start(['runs', 'a.py', 'follow', left.run.slice(0, 8)]);
  await until(() => following.output.stdout === 'begun\n');
  expect((await box.run(['runs', 'a.py', 'show'])).stdout).toMatch(/running[^]*begun\n[^]*queued/);
  expect(await json('vars', 'a.py', '--timeout', '0.2')).toMatchObject(failure(3, 'timeout'));

  // A run that waits is dropped, and those ahead of it and behind it are not touched.
  const behind = await json('exec', 'a.py', 'open("ran", "w")', '--no-wait');
  expect(await json('runs', 'a.py', 'cancel', behind.run)).toMatchObject({ status: 'aborted' });
  const last = await json('exec', 'a.py', '1 + 1', '--no-wait');
  box.write('go');
  expect(await following.done).toMatchObject({ exit: 0, stdout: 'begun\nended\n' });
  expect(await json('runs', 'a.py', 'wait', last.run)).toMatchObject({ exit: 0, status: 'ok' });
  expect(fs.existsSync(box.path('ran'))).toBe(false);

  fs.rmSync(box.path('go'));
  for (const stop of [() => json('runs', 'a.py', 'cancel'), child => child.kill('SIGINT')]) {
    const run = box.start(['run', 'a.py']);
    await until(() => run.output.stdout === 'begun\n');
    await stop(run.child);
    expect(await run.done).toMatchObject({ exit: 1, stdout: 'begun\n' });
    expect(run.output.stderr).toContain('KeyboardInterrupt');
  }

  const { runs, omitted } = await json('runs', 'a.py', '--limit', '1');
  expect(runs).toMatchObject([{ status: 'error', code: expect.stringContaining('begun') }]);
  expect([runs[0].duration > 0, omitted > 5]).toEqual([true, true]);
  expect(await json('runs', 'a.py', 'show', 'zz')).toMatchObject(failure(2, 'not_found'));
  expect(await json('runs', 'a.py', 'stop')).toMatchObject(failure(2, 'bad_request'));

  expect(await json('runs', 'a.py', 'export')).toMatchObject({ output: 'a.runs.ipynb' });
  expect(await json('runs', 'a.py', 'export')).toMatchObject(failure(2, 'conflict'));
  const check = 'import nbformat; nbformat.validate(nbformat.read("a.runs.ipynb", 4))';
  execFileSync(PYTHON, ['-W', 'error', '-c', check], { cwd: box.folder });
  const { cells } = await json('show', 'a.runs.ipynb');
  expect(cells.find(({ source }) => source === 'print(n * 2)').outputs[0].text).toBe('6\n');
});

test("a fresh run starts from the top, and leaves the user's kernel and outputs alone", async () => {
  box.write('a.py', script('m = 1', 'import os; print(m, os.getcwd())', 'print(n)'));
  await json('run', 'a.py');
  expect(await box.run(['run', 'a.py', '--fresh', '--line', '4'])).toMatchObject({
    exit: 0,
    stdout: `1 ${box.folder}\n`
  });
  expect(await json('run', 'a.py', '--fresh')).toMatchObject(
    failure(1, 'cell_error', { message: /^a\.py:6: NameError/ })
  );
  expect((await json('show', 'a.py')).cells[2]).toMatchObject({ outputs: [{ text: '3\n' }] });
  await until(async () => (await api('api/kernels')).length === 1);
});

test('run --stale, show, deps and watch --run agree on what is out of date', async () => {
  const text = rate =>
    `# %% rate\nrate = ${rate}\n${script('print(rate)', 'print("-")')}# %% last deps=rate\npass\n`;
  box.write('a.py', text(1));
  await json('run', 'a.py');
  box.write('a.py', text(2));
  expect((await json('deps', 'a.py')).cells.map(cell => cell.depends_on)).toEqual([
    [],
    [0],
    [],
    [0]
  ]);
  expect((await json('show', 'a.py')).cells).toMatchObject([
    { state: 'edited', stale: true },
    { state: 'input_changed', stale: true, input: { name: 'rate', cell: 0 } },
    { state: 'fresh', stale: false },
    { stale: true }
  ]);
  expect((await json('export', 'a.py', '--to', 'md')).stale).toEqual([0, 1, 3]);
  expect(ran(await json('run', 'a.py', '--stale'))).toEqual([0, 1, 3]);
  expect(await json('run', 'a.py', '--stale')).toMatchObject({ exit: 0, cells: [] });
  await json('restart', 'a.py');
  expect(ran(await json('run', 'a.py', '--stale', '--line', '4'))).toEqual([0, 1]);

  const watch = box.start(['watch', 'a.py', '--run']);
  await until(() => watch.output.stdout.endsWith('run  a.py: 2, 3\n-\n'));
  box.write('a.py', text(3));
  await until(() => watch.output.stdout.endsWith('run  a.py: 0, 1, 3\n3\n'));
  watch.child.kill('SIGINT');
  expect(await watch.done).toMatchObject({ exit: 0 });
});

/** Cells that use a module, which uses another, or a data file. */
const USES = [
  'x = K + 1',
  'y = h(x)',
  'z = int(open("n.txt").read())',
  'p.append(lib.K)',
  'x = lib.h(z)',
  'y = K * y'
];

test.each(fc.sample(scenario, { seed: 8, numRuns: 3 }).map((each, at) => [at, each] as const))(
  'in a real kernel, generated program %i with edits to modules and data ends as a run from the top does',
  async (seed, { cells: sources, rounds }) => {
    const prelude = [...PRELUDE, 'import lib\nfrom lib import K, h'];
    const mixed = sources.flatMap((source, at) => [source, USES[(at + seed * 2) % USES.length]]);
    const cells = [...prelude, ...mixed].map(source => ({ source }));
    let edits = seed * 10;
    const files = [
      () => box.write('base.py', `BASE = ${edits}\n`),
      () => box.write('n.txt', `${edits}`),
      () =>
        box.write(
          'lib.py',
          `from base import BASE\nK = BASE + ${edits}\ndef h(a): return a + K * ${edits}\n`
        )
    ];
    files.forEach(write => write());
    const sure = () => cells.map(({ source }) => source.replaceAll('1 //', '1 *'));
    const report = `${DESCRIBE}\nimport json; print(json.dumps(describe(globals())))`;
    const last = (text: string) => JSON.parse(text.trim().split('\n').at(-1)!);
    for (const changes of [[], ...rounds.slice(0, 2), [], []]) {
      files[++edits % files.length]();
      const rest = cells.splice(prelude.length);
      changes.forEach(change => rearrange(rest, change, source => ({ source })));
      cells.push(...rest);
      box.write('a.py', script(...sure()));
      expect(await json('run', 'a.py', '--stale')).toMatchObject({ ok: true });
      const code = [...sure(), report].join('\n');
      const fresh = execFileSync(PYTHON, ['-B', '-c', code], { cwd: box.folder }).toString();
      const { describe, json: module, ...wanted } = last(fresh);
      expect(last((await box.run(['exec', 'a.py', report])).stdout)).toMatchObject(wanted);
    }
  }
);

test('an .ipynb gets its outputs, and keeps the rest of its bytes', async () => {
  const cell = (id, source, count, outputs) =>
    `{"cell_type": "code", "execution_count": ${count}, "id": "${id}", "metadata": {}, "outputs": [${outputs}], "source": "${source}"}`;
  const old = cell('one', 'pass', 9, '{"name": "stdout", "output_type": "stream", "text": "old"}');
  const tail = '],\n "metadata": {}, "nbformat": 4, "nbformat_minor": 5}\n';
  box.write('n.ipynb', `{"cells": [${old},\n${cell('two', 'print(42)', null, '')}${tail}`);
  await json('run', 'n.ipynb', '--cell', 'two');
  const read = () => fs.readFileSync(box.path('n.ipynb'), 'utf8');
  await until(() => read().includes('42\\n'));
  expect([read().includes(old), read().endsWith(tail)]).toEqual([true, true]);
  expect(JSON.parse(read()).cells[1].execution_count).toBe(1);
  await json('shutdown', 'n.ipynb');
});

test('a run outlives its host, a dead kernel is reported, and stop leaves nothing', async () => {
  const hostPid = () => {
    const folder = box.path('runtime/jupyter-bridge-cli');
    const name = fs.readdirSync(folder).find(name => /^host-.*json$/.test(name))!;
    return JSON.parse(fs.readFileSync(path.join(folder, name), 'utf8')).pid;
  };
  box.write('a.py', script(`print("begun", flush=True)\n${gate('last')}`, 'k = 5; print(k)'));
  const run = box.start(['run', 'a.py']);
  await until(() => run.output.stdout === 'begun\n');
  process.kill(hostPid(), 'SIGKILL');
  box.write('last');
  expect(await run.done).toMatchObject({ exit: 0, stdout: 'begun\n5\n' });
  expect(await json('run', 'a.py', '--stale')).toMatchObject({ exit: 0, cells: [] });

  const host = await box.json(['host', '--idle', '0.1']);
  expect(host).toMatchObject({ exit: 0, reason: 'idle' });
  expect(await json('exec', 'a.py', 'import os; os._exit(1)')).toMatchObject(
    failure(3, 'kernel_dead')
  );
  expect((await box.run(['exec', 'a.py', '__file__[-4:]'])).stdout).toBe("'a.py'\n");

  const pids = [hostPid(), box.records()[0].pid];
  expect((await json('stop')).hosts).toHaveLength(1);
  expect(pids.filter(isRunning)).toEqual([]);
  expect((await json('show', 'a.py')).cells[1].outputs[0].text).toBe('5\n');
  expect(await json('host')).toMatchObject(failure(3, 'no_server'));
});
