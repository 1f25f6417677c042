import * as fs from 'node:fs';
import { code, ipynb, stream } from './notebooks';
import { failure, Sandbox } from './sandbox';

const box = new Sandbox();
afterAll(() => box.close());

const read = (name: string) => fs.readFileSync(box.path(name), 'utf8');

test('takes a source from an option or a pipe, and gives the new id and revision', async () => {
  box.write('a.py', '# %% load\r\nx = 1\r\n');
  const first = await box.json(['cells', 'a.py']);
  const replace = ['edit', 'a.py', 'replace', '--cell', first.cells[0].id];
  const edited = await box.json([...replace, '--if-revision', first.revision], {
    input: 'x = 2\n'
  });
  const { revision, cells } = await box.json(['cells', 'a.py']);
  expect(edited).toMatchObject({ exit: 0, changed: true, open: false, revision, cells });

  const { stdout } = await box.run(['edit', 'a.py', 'insert', '--after', 'load', '--text', 'y']);
  expect(stdout).toMatch(/^Edited a\.py: 2 cells, revision \w{64}\n1 +c-\w+ +code +4-5 +y\n$/);

  const [outdated, retired] = await Promise.all([
    box.json(['edit', 'a.py', 'delete', '0', '--if-revision', revision.slice(0, 12)]),
    box.json([...replace, '--source', 'lost'])
  ]);
  expect(outdated).toEqual(failure(2, 'conflict', { hint: /cells a\.py/ }));
  expect(retired).toEqual(failure(2, 'no_such_cell'));
  expect(read('a.py')).toBe('# %% load\r\nx = 2\r\n\r\n# %%\r\ny\r\n');
});

test.each([
  [['replace', '0'], 'bad_request', /no source/],
  [['replace', '0', '--source', '"数"'], 'bad_encoding', /latin-1 cannot hold/],
  [['delete', '0', '--if-revision', ''], 'bad_request', /not a revision/]
])('refuses %j and writes nothing', async (args, code, message) => {
  const text = '# coding: latin-1\n# %%\nx\n';
  box.write('refused.py', text);
  expect(await box.json(['edit', 'refused.py', ...args])).toEqual(failure(2, code, { message }));
  expect(read('refused.py')).toBe(text);
});

test('edits that race are all made', async () => {
  box.write('race.ipynb', ipynb([]));
  const names = ['a', 'b', 'c', 'd'];
  await Promise.all(names.map(name => box.run(['edit', 'race.ipynb', 'insert', '--source', name])));
  const { cells } = JSON.parse(read('race.ipynb'));
  expect(cells.flatMap(cell => cell.source).sort()).toEqual(names);
});

test('a server that is gone does not fail an edit', async () => {
  const { url, close } = await box.listen(() => undefined);
  close();
  box.write('alone.py');
  const edited = await box.json(['edit', 'alone.py', 'name', '0', 'first', '--server', url]);
  expect(edited).toMatchObject({ exit: 0, notes: [expect.stringMatching(/Only the local file/)] });
  expect(read('alone.py')).toBe('# %% first\nprint(1)\n');
});

test("clears a script's outputs in its output file, those of removed cells too", async () => {
  const stored = (...texts) =>
    ipynb(
      ['a', 'b', 'removed'].map((source, at) =>
        code(source, ...(texts[at] ? [stream(texts[at])] : []))
      )
    );
  box.write('clear.py', '# %%\nb\n# %%\na\n');
  box.write('__outputs__/clear.py.ipynb', stored('1', '2', '3'));
  expect((await box.json(['edit', 'clear.py', 'clear-outputs', '--cell', '0'])).changed).toBe(true);
  expect(read('__outputs__/clear.py.ipynb')).toBe(stored('1', '', '3'));
  await box.run(['edit', 'clear.py', 'clear-outputs']);
  expect(read('__outputs__/clear.py.ipynb')).toBe(stored());
});

test('guide prints a page that names only real commands, and writes it once', async () => {
  const [{ stdout: page }, { stdout: help }] = await Promise.all([
    box.run(['guide']),
    box.run(['--help'])
  ]);
  const named = Array.from(page.matchAll(/^jupyter-bridge (\w+)/gm), match => match[1]);
  expect(named).toEqual(expect.arrayContaining(['run', 'exec', 'edit', 'show']));
  expect(named.filter(name => !help.includes(`\n  ${name} `))).toEqual([]);
  expect(Buffer.byteLength(page)).toBe(page.length);

  box.write('AGENTS.md', '# Mine\n');
  expect(await box.json(['guide', '--write'])).toMatchObject({ created: false, changed: true });
  expect(await box.json(['guide', '--write', 'AGENTS.md'])).toMatchObject({ changed: false });
  expect(read('AGENTS.md')).toMatch(/^# Mine\n\n<!--/);
  expect(read('AGENTS.md')).toContain(page);
  const { path } = await box.json(['guide', '--skill']);
  expect(read(path)).toMatch(/^---\nname: jupyter-bridge\ndescription: .*\n---\n/);
  expect(await box.json(['guide', '--write', 'a.py'])).toEqual(failure(2, 'bad_request'));
});
