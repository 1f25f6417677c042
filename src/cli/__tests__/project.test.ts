/** Modules, data files and the cache, through the installed command and a real kernel. */

import { execFileSync } from 'node:child_process';
import * as fs from 'node:fs';
import path from 'node:path';
import { BIN, PYTHON, Sandbox } from './sandbox';

const box = new Sandbox();
afterAll(() => box.close());

const script = (...cells) =>
  cells.map(cell => `${cell.startsWith('# %%') ? '' : '# %%\n'}${cell}\n`).join('');
const run = (...args) => box.run(['run', ...args]);
const printed = async (...args) => (await run(...args)).stdout;
/** For each cell: its state, or the file that it is stale for. */
const states = async file =>
  (await box.json(['show', file])).cells.map(({ state, input }) =>
    input?.file ? input.name : state
  );

test('an edited module makes its users stale, and is reloaded for them', async () => {
  const helpers = n =>
    `from base import UNIT\nLIMIT = ${n}\ndef scale(x):\n    return x * ${n} * UNIT\n` +
    `class Model:\n    def size(self):\n        return ${n}\n`;
  box.write('m/base.py', 'UNIT = 1\n');
  box.write('m/helpers.py', helpers(2));
  box.write(
    'm/a.py',
    script(
      'import json, helpers\nfrom helpers import scale, LIMIT',
      'model = helpers.Model()\nkept = json.loads("[5]")',
      'double = LIMIT * 2',
      'print(double)',
      'print(json.dumps(1))',
      'print(scale(1), helpers.scale(1), model.size(), LIMIT, kept)'
    )
  );
  await run('m/a.py');
  box.write('m/helpers.py', helpers(3));
  const stale = 'helpers.py';
  expect(await states('m/a.py')).toEqual([stale, stale, stale, 'input_changed', 'fresh', stale]);
  expect(await printed('m/a.py', '--cell', '5')).toBe('3 3 3 3 [5]\n');
  await run('m/a.py', '--cell', '2');
  expect((await states('m/a.py'))[3]).toBe('input_changed');
  expect(await printed('m/a.py', '--stale')).toBe('6\n3 3 3 3 [5]\n');
  expect(new Set(await states('m/a.py'))).toEqual(new Set(['fresh']));

  box.write('m/base.py', 'UNIT = 9\n');
  expect((await states('m/a.py'))[5]).toBe('base.py');
  expect(await printed('m/a.py', '--cell', '5')).toBe('27 27 3 3 [5]\n');

  box.write('m/helpers.py', `${helpers(4)}1 / 0\n`);
  const broken = await run('m/a.py', '--cell', '5');
  expect(broken).toMatchObject({
    exit: 1,
    stdout: '',
    stderr: expect.stringContaining('helpers.py:8')
  });
  expect(await printed('m/a.py', '--cell', '4')).toBe('1\n');
  box.write('m/helpers.py', helpers(4).replace('def scale', 'def other'));
  expect((await run('m/a.py', '--cell', '5')).stderr).toContain("name 'scale' is not defined");
  box.write('m/helpers.py', helpers(4).replace('class Model', 'class Model(dict)'));
  expect((await run('m/a.py', '--cell', '0')).stderr).toMatch(/Restart the kernel.*helpers/);

  await run('m/a.py');
  box.write('m/jupyter-bridge.toml', 'autoreload = false\n');
  box.write('m/helpers.py', helpers(5));
  expect(await run('m/a.py', '--cell', '5')).toMatchObject({
    stdout: '36 36 4 4 [5]\n',
    stderr: expect.stringMatching(/Restart the kernel.*helpers\.py/)
  });
  expect((await states('m/a.py'))[5]).toBe(stale);
  await box.run(['shutdown', 'm/a.py']);
});

test('a package that is installed as editable is reloaded too', async () => {
  const [uv, cwd] = [path.join(BIN, 'uv'), box.path('e')];
  box.write('e/pyproject.toml', '[project]\nname = "mine"\nversion = "1"\n');
  box.write('e/src/mine/__init__.py', 'def size():\n    return 1\n');
  box.write('e/work/a.py', script('from mine import size', 'print(size())'));
  execFileSync(uv, ['venv', '-q', '--python', PYTHON], { cwd });
  execFileSync(uv, ['pip', 'install', '-q', '--python', '.venv', '--editable', '.'], { cwd });
  expect(await printed('e/work/a.py')).toBe('1\n');
  box.write('e/src/mine/__init__.py', 'def size():\n    return 2\n');
  expect((await states('e/work/a.py'))[1]).toBe('../src/mine/__init__.py');
  expect(await printed('e/work/a.py', '--cell', '1')).toBe('2\n');
  await box.run(['shutdown', 'e/work/a.py']);
});

test('a changed file makes its readers stale, however they name it', async () => {
  const readers = {
    'a.csv': 'rows = open("a.csv").read()',
    'data/b.csv': 'rows = pandas.read_csv(DATA / f"{name}.csv")',
    'data/c.csv': 'rows = load("c")',
    'data/d.csv': 'rows = [path.read_text() for path in sorted(DATA.glob("d*.csv"))]',
    'e.csv': 'rows = polars.read_csv(FILES["e"])',
    'f.csv': 'rows = pyarrow.csv.read_csv(os.path.join(".", "f.csv"))',
    'g.csv': `rows = duckdb.sql("select * from 'g.csv'").fetchall()`,
    'i.csv': 'rows = open(os.getenv("NO_SUCH_NAME", "i.csv")).read()',
    'j.csv': 'rows = open(FILES.get("j", "j.csv")).read()',
    'h.csv': '# %% reads=h.csv\nrows = 0'
  };
  const top =
    'import os, duckdb, pandas, polars, pyarrow.csv\nfrom pathlib import Path\n' +
    'DATA, name = Path("data"), "b"\nFILES = {"e": "e.csv"}\nprint("a.csv")\n' +
    'def load(stem):\n    path = DATA / (stem + ".csv")\n    return pandas.read_csv(path)';
  const names = Object.keys(readers);
  for (const name of names) box.write(`f/${name}`, 'x\n1\n');
  box.write('f/a.py', script(top, ...Object.values(readers)));
  expect(await run('f/a.py')).toMatchObject({ exit: 0 });
  for (const name of names) fs.utimesSync(box.path(`f/${name}`), 5, 5);
  expect(new Set(await states('f/a.py'))).toEqual(new Set(['fresh']));
  for (const name of names) box.write(`f/${name}`, 'x\n2\n');
  expect(await states('f/a.py')).toEqual([
    'fresh',
    ...names.map(name => name.replace('d.csv', 'd*.csv'))
  ]);
  await box.run(['shutdown', 'f/a.py']);
});

test('a large file is stale after a write anywhere, and not after a touch', async () => {
  const file = box.write('l/big.bin', Buffer.alloc(40 << 20));
  box.write('l/a.py', script('open("big.bin", "rb").close()'));
  await run('l/a.py');
  execFileSync('touch', [file]);
  expect(await states('l/a.py')).toEqual(['fresh']);
  const open = fs.openSync(file, 'r+');
  fs.writeSync(open, 'x', 700_000);
  fs.closeSync(open);
  expect(await states('l/a.py')).toEqual(['big.bin']);
  await box.run(['shutdown', 'l/a.py']);
});

test('a cell that writes a file feeds its readers, also across a restart', async () => {
  const text = n =>
    script(
      `# %% raw\nprint("wrote")\nwith open("out.txt", "w") as out:\n    _ = out.write("${n}")`,
      'print(open("out.txt").read())',
      '# %% tags=["deps=raw"]\npass'
    );
  box.write('w/a.py', text(1));
  await run('w/a.py');
  expect(await box.json(['deps', 'w/a.py', '--file', 'w/out.txt'])).toMatchObject({
    written_by: [{ index: 0, name: 'raw', time: expect.stringMatching(/^20/) }],
    read_by: [{ index: 1 }]
  });
  expect((await box.json(['deps', 'w/a.py'])).cells[0].dependents).toEqual([1, 2]);
  box.write('w/a.py', text(2));
  expect(await states('w/a.py')).toEqual(['edited', 'out.txt', 'input_changed']);
  expect(await printed('w/a.py', '--stale', '--cell', '1')).toBe('wrote\n2\n');
  await box.run(['restart', 'w/a.py']);
  expect(await printed('w/a.py', '--stale', '--cell', '1')).toBe('2\n');
  await box.run(['shutdown', 'w/a.py']);
});

test('a cached cell is restored in a new kernel, until anything that it took is another', async () => {
  const text = (rate, more = '') =>
    script(
      `import numpy as np, pandas, tools\nnp.random.seed(1)\nrate = ${rate}\nnames = {"a", "b", "c"}\ntable = pandas.DataFrame({"x": ["p", "q"]})\ndef twice(n):\n    return 2 * n`,
      '# %% cache=true\nimport uuid\ndraw = np.random.rand()\nclass Fit:\n    pass\nfit = Fit()\nfit.id = uuid.uuid4().hex\n' +
        `fit.size = twice(rate) + tools.K + len(open("in.txt").read()) + len(names) + len(table)\nprint("slow")${more}\nfit.size`,
      'print(fit.id, isinstance(fit, Fit), np.random.rand())'
    );
  box.write('c/tools.py', 'K = 1\n');
  box.write('c/in.txt', 'ab');
  box.write('c/a.py', text(1));
  const first = await printed('c/a.py');
  const isRestored = async (...flags) => {
    const { exit, stderr } = await run('c/a.py', ...flags);
    expect(exit).toBe(0);
    return stderr.includes('Restored from the cache');
  };
  await box.run(['restart', 'c/a.py']);
  expect(await run('c/a.py')).toMatchObject({
    stdout: first,
    stderr: expect.stringContaining('Restored')
  });
  expect([await isRestored('--no-cache'), await isRestored('--fresh')]).toEqual([false, false]);
  for (const [name, content] of [
    ['tools.py', 'K = 2\n'],
    ['in.txt', 'abc'],
    ['a.py', text(2)]
  ]) {
    box.write(`c/${name}`, content);
    expect([name, await isRestored(), await isRestored()]).toEqual([name, false, true]);
  }
  box.write('c/in.txt', 'abcd');
  expect((await states('c/a.py'))[1]).toBe('in.txt');

  box.write('c/a.py', text(2, '\nrows = (n for n in [1])'));
  expect(await run('c/a.py')).toMatchObject({
    exit: 0,
    stderr: expect.stringContaining('rows cannot be kept')
  });
  expect(
    fs
      .readdirSync(box.path('c'))
      .sort()
      .filter(name => name !== '__pycache__')
  ).toEqual(['__outputs__', 'a.py', 'in.txt', 'tools.py']);
});
