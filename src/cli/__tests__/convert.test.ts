/** `convert` beyond one script and one notebook, `edit format`, and the tags that `export` heeds. */

import * as fs from 'node:fs';
import path from 'node:path';
import { yaml } from '../../script';
import { BIN, failure, Sandbox } from './sandbox';

const box = new Sandbox();
const read = name => fs.readFileSync(box.path(name), 'utf8');
const cellsOf = async name =>
  (await box.json(['show', name])).cells.map(({ type, source, outputs }) => [
    type,
    source,
    ...outputs.map(o => o.text ?? o.ename ?? Object.keys(o.data)[0])
  ]);

afterAll(() => box.close());

test('several files, and standard input and output', async () => {
  box.write('many/a.py', '# %% [markdown]\n# Hi\n\n# %%\n# %pwd\n');
  box.write('many/b.py');
  const { files } = await box.json([
    'convert',
    'many/a.py',
    'many/b.py',
    '--to',
    'qmd',
    '-o',
    'site/'
  ]);
  expect(files.map(file => file.path)).toEqual(['site/a.qmd', 'site/b.qmd']);
  const { stdout: notebook } = await box.run(['convert', 'site/a.qmd', '-o', '-']);
  const { stdout } = await box.run(['convert', '-', '--to', 'py'], { input: notebook });
  expect(stdout).toBe(read('many/a.py'));
  expect(
    await box.json(['convert', 'many/a.py', 'site/a.qmd', '--to', 'md', '-o', 'c/'])
  ).toMatchObject(failure(2, 'bad_request', { message: /Two of the files/ }));
});

test.each([
  ['jupytext.toml', 'formats = "nb///ipynb,src///py:percent"'],
  ['pyproject.toml', '[tool.jupytext.formats]\n"nb/" = "ipynb"\n"src/" = "py:percent"'],
  ['.jupytext.yml', 'formats: "md,Rmd;nb///ipynb,src///py"'],
  ['.jupytext.py', 'open("ran", "w")\nc.formats = "nb///ipynb,src///py"']
])('%s declares pairs, for --sync, --check and a run', async (name, config) => {
  const cwd = `with${name}`;
  box.write(`${cwd}/${name}`, config);
  box.write(`${cwd}/src/a.py`, '# %%\nprint(1)\n');
  box.write(`${cwd}/src/module.py`, 'x = 1\n');
  const hook = async at => {
    const { entry } = yaml().parse(
      fs.readFileSync(path.join(BIN, '../../.pre-commit-hooks.yaml'), 'utf8')
    )[at];
    return box.run([...entry.split(' ').slice(1), 'src/a.py', 'src/module.py'], { cwd });
  };
  expect(await hook(1)).toMatchObject({
    exit: 1,
    stderr: expect.stringContaining('Out of step: nb/a.ipynb.')
  });
  expect((await hook(0)).stdout).toBe('Created nb/a.ipynb.\n');
  expect((await hook(1)).exit).toBe(0);

  box.write(`${cwd}/nb/a.ipynb`, read(`${cwd}/nb/a.ipynb`).replace('print(1)', 'print(2)'));
  const { notes } = await box.json(['convert', '--sync', 'nb/a.ipynb'], { cwd });
  expect(read(`${cwd}/src/a.py`)).toBe('# %%\nprint(2)\n');
  expect(fs.readFileSync(/kept in (.*)/.exec(notes[0])![1], 'utf8')).toBe('# %%\nprint(1)\n');
  await box.run(['run', `${cwd}/src/a.py`]);
  expect(JSON.parse(read(`${cwd}/nb/a.ipynb`)).cells[0].outputs[0].text).toEqual(['2\n']);
  expect(fs.existsSync(box.path(`${cwd}/ran`))).toBe(false);
});

test("the gallery setting reaches a host that already has the script's cells", async () => {
  box.write('g/examples/a.py', '"""Title"""\n\n# %%\n# Prose\nprint(1)\n');
  const ran = async () =>
    (await box.json(['run', 'g/examples/a.py'])).cells.map(cell => cell.index);
  expect(await ran()).toEqual([0, 1]);
  box.write('g/jupyter-bridge.toml', 'gallery = ["examples"]');
  expect(await ran()).toEqual([2]);
  expect((await cellsOf('g/examples/a.py')).at(-1)).toEqual(['code', 'print(1)', '1\n']);
});

test('from Deepnote, with the outputs of its snapshot', async () => {
  const project = (...blocks) =>
    JSON.stringify({
      project: { id: 'p', notebooks: [{ id: 'm', name: 'Main', blocks }, { name: 'Other' }] }
    });
  const printed = { outputs: [{ output_type: 'stream', name: 'stdout', text: 'hi\n' }] };
  const [same, edited] = [
    { id: 'a', type: 'code', content: 'print("hi")', sortingKey: 'a2' },
    { id: 'b', type: 'code', content: 'new', sortingKey: 'a3' }
  ];
  box.write(
    'd/p.deepnote',
    project(
      edited,
      same,
      { type: 'text-cell-h1', content: 'Title', sortingKey: 'a0' },
      {
        type: 'input-slider',
        sortingKey: 'a1',
        metadata: { deepnote_variable_name: 'n', deepnote_variable_value: '3' }
      },
      { type: 'sql', content: 'select 1', sortingKey: 'b' }
    )
  );
  box.write(
    'd/snapshots/x_p_latest.snapshot.deepnote',
    project({ ...same, ...printed }, { ...edited, content: 'old', ...printed })
  );
  const args = ['convert', 'd/p.deepnote', '-o', 'd/main.py'];
  expect(await box.json(args)).toMatchObject(failure(2, 'bad_request', { hint: /Main, Other/ }));
  expect((await box.json([...args, '--notebook', 'Main'])).notes.join()).toMatch(
    /1 sql block.*1 block were left out/
  );
  expect(await cellsOf('d/main.py')).toEqual([
    ['markdown', '# Title'],
    ['code', 'n = 3'],
    ['code', 'print("hi")', 'hi\n'],
    ['code', 'new'],
    ['raw', 'select 1']
  ]);
});

test('from marimo, in the order of its dependencies', async () => {
  const cells = [
    'import marimo\n\n__generated_with = "0.13"\napp = marimo.App(width="medium")',
    '@app.cell\ndef _():\n    import marimo as mo\n    return (mo,)',
    '@app.cell(hide_code=True)\ndef _(mo):\n    mo.md(\n        r"""\n    # Title\n\n    $\\alpha$\n    """\n    )\n    return',
    '@app.cell\nasync def show(\n    x,\n):\n    # Twice\n    if x:\n        print(double(x))\n    return',
    '@app.cell\ndef _():\n    x = 2\n    return (\n        x,\n    )',
    '@app.function\ndef double(n):\n    return 2 * n',
    'app._unparsable_cell(\n    r"""\n    oops(\n    """,\n    name="_"\n)',
    'if __name__ == "__main__":\n    app.run()\n'
  ];
  box.write('m.py', cells.join('\n\n\n'));
  expect((await box.json(['convert', 'm.py', '-o', 'm.ipynb'])).notes).toEqual([
    expect.stringMatching(/were moved/)
  ]);
  expect((await cellsOf('m.ipynb')).map(([, source]) => source)).toEqual([
    '# Title\n\n$\\alpha$',
    'x = 2',
    'def double(n):\n    return 2 * n',
    '# Twice\nif x:\n    print(double(x))',
    'oops('
  ]);
  expect(await box.json(['convert', 'm.py', '-o', 'm.py'])).toMatchObject(
    failure(2, 'bad_request')
  );
});

test('from a looseleaf folder, and back', async () => {
  box.write('leaf/02_fail.py', '1 / 0\n');
  box.write('leaf/01_load.py', 'print(1)\n');
  box.write(
    'leaf/01_load.output',
    JSON.stringify({ stdout: '1\n', images: ['AAAA'], execution_number: 1 })
  );
  box.write('leaf/02_fail.output', JSON.stringify({ error: 'Traceback\nZeroDivisionError: no' }));
  await box.run(['convert', 'leaf', '-o', 'leaf.py']);
  const cells = [
    ['code', 'print(1)', '1\n', 'image/png'],
    ['code', '1 / 0', 'ZeroDivisionError']
  ];
  expect(await cellsOf('leaf.py')).toEqual(cells);
  await box.run(['convert', 'leaf.py', '--to', 'looseleaf', '-o', 'again']);
  expect(fs.readdirSync(box.path('again'))).toEqual(fs.readdirSync(box.path('leaf')));
  await box.run(['convert', 'again', '-o', 'again.ipynb']);
  expect(await cellsOf('again.ipynb')).toEqual(cells);
  expect(await box.json(['convert', 'm.ipynb', '-o', 'again/'])).toMatchObject(
    failure(2, 'conflict')
  );
});

test('edit format leaves magics, options and prose alone, and a failure changes nothing', async () => {
  const text = (...cells) =>
    `x=1\n\n${cells.map(cell => `\`\`\`{python}\n${cell}\n\`\`\`\n`).join('\n')}`;
  box.write('f.qmd', text('#| echo: false\n%%time\nif a :\n  !ls  -l\n  b=f( 1 );', '%%bash\nx=1'));
  const format = command => box.json(['edit', 'f.qmd', 'format', '--with', command]);
  const ruff = `${path.join(BIN, 'ruff')} format -`;
  expect(await format(`${ruff} && false`)).toMatchObject(
    failure(2, 'bad_request', { message: /cell 1/ })
  );
  expect(await format(ruff)).toMatchObject({ changed: true, cells: [{ index: 1 }] });
  expect(read('f.qmd')).toBe(
    text('#| echo: false\n%%time\nif a:\n    !ls  -l\n    b = f(1);', '%%bash\nx=1')
  );
});

test('a cell that is not to be evaluated is not run, and export heeds tags', async () => {
  const chunks = [
    ['a, echo=FALSE', 'print("veiled" + "A")'],
    ['b, tags=c("remove-output")', 'print("muted" + "B")'],
    ['c, include=FALSE', 'print("mutedC")'],
    ['d, eval=FALSE', '1 / 0']
  ];
  box.write(
    'r.Rmd',
    chunks.map(([head, code]) => `\`\`\`{python ${head}}\n${code}\n\`\`\`\n`).join('\n')
  );
  expect((await box.json(['run', 'r.Rmd'])).cells.map(({ status }) => status)).toEqual([
    'ok',
    'ok',
    'ok'
  ]);
  for (const format of ['md', 'html', 'ipynb']) {
    await box.run(['export', 'r.Rmd', '-o', `report.${format}`]);
    expect(read(`report.${format}`).match(/(?:veiled|muted)[A-C]?(?=\W)/g)).toEqual([
      'veiledA',
      'muted'
    ]);
  }
});
