import * as fs from 'node:fs';
import { failure, POSIX, Sandbox } from './sandbox';

const box = new Sandbox();
afterAll(() => box.close());

const read = (name: string) => fs.readFileSync(box.path(name), 'utf8');
const json = (name: string) => JSON.parse(read(name));
const convert = (from: string, to: string, ...flags: string[]) =>
  box.json(['convert', from, '--output', to, ...flags]);

const outputs = [{ output_type: 'stream', name: 'stdout', text: ['1\n'] }];
const attachments = { 'a.png': { 'image/png': 'AAAA' } };
const kernelspec = { name: 'python3', display_name: 'Mine', language: 'python' };

function notebook(metadata = {}) {
  const cells = [
    {
      attachments,
      cell_type: 'markdown',
      id: 'm',
      metadata: {},
      source: ['![](attachment:a.png)']
    },
    {
      cell_type: 'code',
      execution_count: 3,
      id: 'c',
      metadata: { scrolled: true, tags: ['t'] },
      outputs,
      source: ['x = 1\n', 'print(x)']
    }
  ];
  return {
    cells,
    metadata: { kernelspec, language_info: { name: 'python' }, ...metadata },
    nbformat: 4,
    nbformat_minor: 5
  };
}
const SCRIPT = '# %% [markdown]\n# ![](attachment:a.png)\n\n# %% tags=["t"]\nx = 1\nprint(x)\n';

describe('cells', () => {
  test('lists a script', async () => {
    box.write('my 数据.py', 'import os\n\n# %% Load\nx = 1\n');
    const id = expect.stringMatching(/^c-/);
    expect((await box.json(['cells', 'my 数据.py'])).cells).toEqual([
      { index: 0, id, type: 'code', name: null, start_line: 1, end_line: 2 },
      { index: 1, id, type: 'code', name: 'Load', start_line: 3, end_line: 4 }
    ]);
    expect((await box.run(['cells', 'my 数据.py'])).stdout).toMatch(
      /\n1 +c-\w+ +code +3-4 +Load +x = 1\n$/
    );
  });

  test('lists a notebook by its own ids', async () => {
    box.write('list.ipynb', JSON.stringify(notebook()));
    const { cells } = await box.json(['cells', 'list.ipynb', '--source']);
    expect(cells[1]).toMatchObject({ id: 'c', start_line: null, source: 'x = 1\nprint(x)' });
  });

  test.each([
    ['missing.py', 'not_found', /missing\.py/],
    ['runtime', 'bad_request', /folder/],
    ['notes.txt', 'bad_request', /extension/],
    ['legacy.py', 'bad_encoding', /legacy\.py: Line 2/]
  ])('refuses %s', async (file, code, message) => {
    box.write('legacy.py', Buffer.from('# %%\n"\xe9"', 'latin1'));
    expect(await box.json(['cells', file])).toEqual(failure(2, code, { message }));
  });
});

describe('new', () => {
  test('starts a script, and never overwrites one', async () => {
    expect((await box.json(['new', 'fresh/a.py', '--markers', 'block'])).ok).toBe(true);
    expect(await box.json(['new', 'fresh/a.py'])).toEqual(failure(2, 'conflict'));
    expect(read('fresh/a.py')).toBe('# @block=main\n');
  });

  test('declares a pair, unless that notebook exists', async () => {
    expect((await box.json(['new', 'paired.py', '--pair'])).pair).toBe('paired.ipynb');
    box.write('taken.ipynb', '{}');
    expect(await box.json(['new', 'taken.py', '--pair'])).toEqual(
      failure(2, 'conflict', { hint: /convert/ })
    );
  });
});

describe('convert', () => {
  test('loses nothing on the way through a script', async () => {
    box.write('trip/a.ipynb', JSON.stringify(notebook({ author: 'me' })));
    await convert('trip/a.ipynb', 'trip/a.py');
    expect([read('trip/a.py'), read('trip/__outputs__/.gitignore')]).toEqual([SCRIPT, '*\n']);
    expect(json('trip/__outputs__/a.py.ipynb').metadata.jupyter_bridge).toEqual({ version: 1 });
    // A link's outputs are those of the file that it leads to.
    if (POSIX) fs.symlinkSync('a.py', box.path('trip/link.py'));
    await convert(POSIX ? 'trip/link.py' : 'trip/a.py', 'trip/b.ipynb');
    expect(json('trip/b.ipynb')).toEqual(notebook({ author: 'me' }));
  });

  test("leaves a newer version's output file alone", async () => {
    const newer = JSON.stringify(notebook({ jupyter_bridge: { version: 99 } }));
    box.write('newer/__outputs__/a.py.ipynb', newer);
    box.write('newer/a.ipynb', JSON.stringify(notebook()));
    box.write('newer/a.py', SCRIPT);
    const refused = failure(2, 'bad_notebook', { message: /newer Jupyter Bridge/ });
    expect(await convert('newer/a.ipynb', 'newer/a.py')).toEqual(refused);
    expect(await box.json(['edit', 'newer/a.py', 'clear-outputs'])).toEqual(refused);
    expect(read('newer/__outputs__/a.py.ipynb')).toBe(newer);
  });

  test('leaves a script and its folder alone when nothing changed', async () => {
    box.write('same/a.py', '#%% A\r\nx = 1');
    await convert('same/a.py', 'same/a.ipynb');
    expect(await convert('same/a.ipynb', 'same/a.py')).toMatchObject({
      changed: false,
      outputs: null
    });
    expect(fs.readdirSync(box.path('same')).sort()).toEqual(['a.ipynb', 'a.py']);
  });

  test('changes only the edited source in a notebook', async () => {
    const before = JSON.stringify(notebook({ scale: 7 }), null, 4).replace(': 7', ': 7.0');
    box.write('edit.ipynb', before);
    box.write('edit.py', SCRIPT.replace('x = 1', 'x = 2'));
    await convert('edit.py', 'edit.ipynb');
    expect(read('edit.ipynb')).toBe(before.replace('x = 1', 'x = 2'));
  });

  test('takes tags and types from the script, and gives new cells ids', async () => {
    box.write('retag.ipynb', JSON.stringify(notebook()));
    box.write(
      'retag.py',
      `${SCRIPT.replace('tags=["t"]\nx = 1\n', '[raw]\n# x = 1\n# ')}# %%\n# %%\n`
    );
    await convert('retag.py', 'retag.ipynb');
    const { cells } = json('retag.ipynb');
    expect(cells[1]).toEqual({
      cell_type: 'raw',
      id: 'c',
      metadata: { scrolled: true },
      source: ['x = 1\n', 'print(x)']
    });
    expect(new Set(cells.map(cell => cell.id)).size).toBe(4);
  });

  test('keeps a pair only with the notebook that declares it', async () => {
    box.write('pair/a.ipynb', JSON.stringify(notebook({ jupytext: { formats: 'ipynb,py' } })));
    expect((await convert('pair/a.ipynb', 'pair/a.py')).outputs).toBe(box.path('pair/a.ipynb'));
    await convert('pair/a.ipynb', 'pair/b.py');
    expect(read('pair/b.py')).toBe(SCRIPT);
  });

  test('changes the dialect in place, through a link and keeping permissions', async () => {
    fs.chmodSync(box.write('real.py', '# @block=a\nx\n'), 0o755);
    const { mode } = fs.statSync(box.path('real.py'));
    // Windows lets only some users make links.
    const name = POSIX ? 'link.py' : 'real.py';
    if (POSIX) fs.symlinkSync('real.py', box.path(name));
    await convert(name, name, '--markers', 'percent');
    expect([read('real.py'), fs.statSync(box.path('real.py')).mode]).toEqual([
      '# %% name="a"\nx\n',
      mode
    ]);
  });

  test.each([
    ['wide.py', 'narrow.py', [], 'bad_encoding', /narrow\.py: Line 3 has "数"/],
    ['wide.py', 'broken.ipynb', [], 'bad_notebook', /broken\.ipynb .* line 1, column 12/],
    ['wide.py', 'narrow.py', ['--markers', 'fancy'], 'bad_request', /"fancy"/],
    ['wide.py', 'other.js', [], 'bad_request', /python/],
    ['empty.ipynb', 'broken.ipynb', [], 'bad_request', /both notebooks/]
  ])('refuses %s to %s %j and writes nothing', async (from, to, flags, code, message) => {
    const files = {
      'wide.py': '# %%\n"数"\n',
      'narrow.py': '# coding: latin-1\n# %%\nx\n',
      'broken.ipynb': '{"cells": [',
      'empty.ipynb': '{"cells": []}'
    };
    for (const [name, text] of Object.entries(files)) box.write(`refused/${name}`, text);
    expect(await convert(`refused/${from}`, `refused/${to}`, ...flags)).toEqual(
      failure(2, code, { message })
    );
    const names = fs.readdirSync(box.path('refused'));
    expect(Object.fromEntries(names.map(name => [name, read(`refused/${name}`)]))).toEqual(files);
  });
});
