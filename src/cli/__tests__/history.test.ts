/** The server's results, through the command: history, its limits, size, kills and a simulation. */

import * as fs from 'node:fs';
import { Sandbox, failure, until } from './sandbox';

const script = (...cells) => cells.map(cell => `# %%\n${cell}\n`).join('\n');
const textOf = ({ outputs }) => outputs.flatMap(({ text }) => text ?? []).join('');
const images = count =>
  `import base64, os\nfor _ in range(${count}):\n` +
  '    display({"image/png": base64.b64encode(os.urandom(750_000)).decode()}, raw=True)';

let box: Sandbox;
beforeEach(() => void (box = new Sandbox()));
afterEach(() => box.close());

const stored = name => JSON.parse(fs.readFileSync(box.path(name), 'utf8')).cells;
async function run(...args) {
  const result = await box.json(['run', ...args]);
  expect(result).toMatchObject({ exit: 0 });
  return result;
}

test('history lists what a cell gave, with a server or without, down to the limit', async () => {
  await box.jupyter('.', '--BridgeApp.history_results=2');
  for (const rate of [1, 2, 3, 4]) {
    box.write('x.py', script('print("first")', `rate = ${rate}\nprint("rate", rate)`));
    await run('x.py', ...(rate > 1 ? ['--cell', '1'] : []));
  }
  const check = async () => {
    const [time, duration] = [expect.stringMatching(/^20.*Z$/), expect.any(Number)];
    expect((await box.json(['history', 'x.py', '--cell', '1'])).results).toMatchObject([
      { back: 0, time, duration, status: 'ok', change: ['- rate = 3', '+ rate = 4'] },
      { back: 1, time, duration, change: ['- rate = 2', '+ rate = 3'] },
      { back: 2, time, duration, change: null }
    ]);
    const back = n => ['show', 'x.py', '--cell', '1', '--back', n];
    expect((await box.run(back('2'))).stdout).toContain('rate 2\n');
    const none = failure(2, 'not_found', { message: /2 earlier results/, hint: /history/ });
    expect(await box.json(back('3'))).toMatchObject(none);
    // The oldest result of all is a current one.
    expect((await box.json(['show', 'x.py'])).cells.map(textOf)).toEqual(['first\n', 'rate 4\n']);
  };
  await check();
  process.kill(box.records()[0].pid);
  await until(() => !box.records().length);
  await check();
});

test('a large output file is whole after a small run, a kill while it is written, and a stop', async () => {
  const file = '__outputs__/x.py.ipynb';
  const summary = () => stored(file).map(cell => textOf(cell) || cell.outputs.length);
  const edit = text => box.write('x.py', script(images(35), `print("${text}")`));
  const server = await box.jupyter('.');
  edit('one');
  await run('x.py');
  await until(() => fs.existsSync(box.path(file)));
  await box.run(['stop']);

  edit('two');
  await run('x.py', '--cell', '1');
  await new Promise(resolve => {
    const watcher = fs.watch(box.path('__outputs__'), () => resolve(watcher.close()));
  });
  await server.kill();
  expect(summary()).toEqual([35, expect.stringMatching(/^(one|two)\n$/)]);
  expect(textOf((await box.json(['show', 'x.py', '--cell', '1'])).cells[0])).toBe('two\n');

  fs.rmSync(box.path(`runtime/jpserver-${server.pid}.json`));
  const { pid } = await box.jupyter('.');
  edit('three');
  await run('x.py', '--cell', '1');
  process.kill(pid);
  await until(() => !box.records().length && summary()[1] === 'three\n');
  expect(summary()).toEqual([35, 'three\n']);
  expect(fs.readdirSync(box.path('__outputs__')).sort()).toEqual(['.gitignore', 'x.py.ipynb']);
});

test('outputs past the size limit of a notebook are in the history, and run says so', async () => {
  const limit = 'from jupyter_bridge.server import limits\nlimits.NOTEBOOK_BYTES = 3 << 20\n';
  box.write('config/jupyter_server_config.py', limit);
  await box.jupyter('.');
  box.write('x.py', script(images(2), images(2)));
  const { problems } = await run('x.py');
  expect(problems).toMatchObject([{ code: 'too_large' }]);
  const { cells } = await box.json(['show', 'x.py']);
  expect(cells.map(({ outputs }) => outputs.length)).toEqual([2, 2]);
});

/** `BRIDGE_TEST_SEED` and `BRIDGE_TEST_STEPS` choose another walk, or a longer one. */
test('no result is lost in a walk of runs, checkouts, renames, reloads and kills', async () => {
  let seed = Number(process.env.BRIDGE_TEST_SEED ?? 14);
  const below = n => Math.floor(((seed = (seed * 48271) % 2147483647) / 2147483647) * n);
  const common = 'import uuid  # Every branch starts with this cell, so that it is one script.';
  const topics = [
    'import secrets\nprint(secrets.token_hex(16))',
    'from uuid import uuid4\nprint(uuid4().hex)',
    'import os, sys\n_ = sys.stdout.write(os.urandom(16).hex() + chr(10))',
    'from random import getrandbits\nprint(f"{getrandbits(128):032x}")',
    'import hashlib, time\nprint(hashlib.md5(str(time.time_ns()).encode()).hexdigest())'
  ];
  const branches = ['012', '03', '4321', '240'].map(picks => [
    common,
    ...[...picks].map(at => topics[at])
  ]);
  let [name, cells, server] = ['s0.py', branches[0], await box.jupyter('.')];
  box.write(name, script(...cells));
  /** By source, what it has printed, newest first. */
  const results = new Map<string, string[]>();
  const walked = [];
  const steps = {
    async run() {
      const at = 1 + below(cells.length - 1);
      const { stdout } = await box.run(['run', name, '--cell', String(at)]);
      expect(stdout).toMatch(/^\w{32}\n$/);
      results.set(cells[at], [stdout, ...(results.get(cells[at]) ?? [])]);
    },
    checkout: () => box.write(name, script(...(cells = branches[below(branches.length)]))),
    rename: () => fs.renameSync(box.path(name), box.path((name = `s${walked.length}.py`))),
    reload: () => box.run(['stop']),
    async kill() {
      await server.kill();
      fs.rmSync(box.path(`runtime/jpserver-${server.pid}.json`));
      server = await box.jupyter('.');
    }
  };
  const bag = 'run run run run checkout checkout checkout rename reload kill'.split(' ');
  const deck = [];
  while (walked.length < Number(process.env.BRIDGE_TEST_STEPS ?? 20)) {
    if (!deck.length) deck.push(...bag);
    walked.push(...deck.splice(below(deck.length), 1));
    await steps[walked.at(-1)]();
    const shown = (await box.json(['show', name])).cells.map(textOf);
    const expected = cells.map(source => results.get(source)?.[0] ?? '');
    expect({ walked, shown }).toEqual({ walked, shown: expected });
  }
  expect(new Set(walked).size).toBe(Object.keys(steps).length);
  for (const [source, texts] of results) {
    box.write(name, script(common, source));
    const { results } = await box.json(['history', name, '--cell', '1']);
    expect(results).toHaveLength(texts.length);
    const oldest = ['show', name, '--cell', '1', '--back', String(texts.length - 1)];
    expect(textOf((await box.json(oldest)).cells[0])).toBe(texts.at(-1));
  }
}, 600_000);
