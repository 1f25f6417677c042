/** An output file that something else writes while the headless host holds its script. */

import * as fs from 'node:fs';
import { listRuns } from '../../client/http/api';
import { code, ipynb, stream } from './notebooks';
import { Sandbox, until } from './sandbox';

const box = new Sandbox();
afterAll(() => box.close());

const SOURCES = ['print("a")', 'print("b")', 'print("c")'];
const SCRIPT = SOURCES.map(source => `# %%\n${source}\n`).join('\n');
const theirs = (...texts) =>
  ipynb(SOURCES.map((source, at) => code(source, ...(texts[at] ? [stream(texts[at])] : []))));
const stored = file =>
  JSON.parse(fs.readFileSync(box.path(file), 'utf8')).cells.map(({ outputs }) =>
    outputs.flatMap(({ text }) => text).join('')
  );

/** Resolves once the run is in the output file. */
async function run(file, ...args) {
  expect(await box.json(['run', file, ...args])).toMatchObject({ exit: 0 });
  const [server] = box.records();
  await until(async () => (await listRuns(server, file)).every(({ stored }) => stored));
}

test('a pair keeps what was written to it, but for the cell that ran since', async () => {
  box.write('p.sync.py', SCRIPT);
  await run('p.sync.py');
  box.write('p.sync.ipynb', theirs('their a', 'their b'));
  await run('p.sync.py', '--cell', '0');
  expect(stored('p.sync.ipynb')).toEqual(['a\n', 'their b', 'c\n']);
});

test('what convert stored outlasts a clear and a run', async () => {
  const file = '__outputs__/c.py.ipynb';
  box.write('c.py', SCRIPT);
  await run('c.py');
  box.write('in.ipynb', theirs('their a', 'their b', 'their c'));
  expect(await box.json(['convert', 'in.ipynb', '--output', 'c.py'])).toMatchObject({ exit: 0 });
  await box.json(['edit', 'c.py', 'clear-outputs', '--cell', '1']);
  expect(stored(file)).toEqual(['their a', '', 'their c']);
  await run('c.py', '--cell', '0');
  expect(stored(file)).toEqual(['a\n', '', 'their c']);
});

test('a notebook that becomes the pair of an open script keeps its outputs', async () => {
  box.write('late.py', SCRIPT);
  box.write('late.ipynb', theirs('their a', 'their b', 'their c'));
  await run('late.py', '--cell', '0');
  const header = '# ---\n# jupyter:\n#   jupytext:\n#     formats: ipynb,py:percent\n# ---\n\n';
  box.write('late.py', header + SCRIPT);
  await run('late.py', '--cell', '2');
  expect(stored('late.ipynb')).toEqual(['their a', 'their b', 'c\n']);
});

test('a file that was only laid out anew does not undo the update of a display', async () => {
  const file = '__outputs__/d.py.ipynb';
  const read = () => JSON.parse(fs.readFileSync(box.path(file), 'utf8'));
  box.write('d.py', '# %%\nshown = display(1, display_id=True)\n\n# %%\nshown.update(2)\n');
  await run('d.py', '--cell', '0');
  box.write(file, JSON.stringify(read()));
  await run('d.py', '--cell', '1');
  expect(read().cells[0].outputs).toMatchObject([{ data: { 'text/plain': ['2'] } }]);
});
