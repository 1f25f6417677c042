/** Reading and clearing outputs while a server, and a headless host, have the notebook. */

import * as fs from 'node:fs';
import { code, ipynb } from './notebooks';
import { Sandbox, until } from './sandbox';

const box = new Sandbox();
let server;
beforeAll(async () => (server = await box.jupyter('root')));
afterAll(() => box.close());

const show = async (file, options?) => (await box.json(['show', file], options)).cells;
const texts = cells => cells.map(cell => cell.outputs.map(output => output.text).join(''));

test('a run is seen while it goes on, also in a cell that has moved; clearing lasts', async () => {
  const wait = 'import os, time\nwhile not os.path.exists("go"): time.sleep(0.02)';
  box.write('root/a.py', `# %%\nprint(6 * 7, flush=True)\n${wait}\n\n# %%\nprint(2)\n`);
  await box.run(['run', 'root/a.py', '--no-wait']);
  const edited = await box.json([
    'edit',
    'root/a.py',
    'insert',
    '--at',
    '0',
    '--source',
    'new = 1'
  ]);
  expect(edited).toMatchObject({ ok: true, open: true });
  await until(async () => (await box.json(['search', '^42$', 'root'])).total);
  expect(await show('root/a.py')).toMatchObject([
    { status: 'never_run' },
    { status: 'running', stale: false, outputs: [{ text: '42\n' }] },
    { status: 'queued', outputs: [] }
  ]);

  box.write('root/go', '');
  await box.run(['run', 'root/a.py', '--cell', '0']);
  expect(texts(await show('root/a.py'))).toEqual(['', '42\n', '2\n']);
  expect((await box.json(['edit', 'root/a.py', 'clear-outputs', '1'])).open).toBe(true);
  expect(texts(await show('root/a.py'))).toEqual(['', '', '2\n']);
});

test('a notebook shows a run at once, and keeps it through an edit', async () => {
  box.write('root/b.ipynb', ipynb([code('print(1)'), code('print(2)')]));
  await box.run(['run', 'root/b.ipynb']);
  await box.run(['edit', 'root/b.ipynb', 'move', '1', '0']);
  expect(texts(await show('root/b.ipynb'))).toEqual(['2\n', '1\n']);
  await box.run(['edit', 'root/b.ipynb', 'clear-outputs', '0']);
  expect(texts(await show('root/b.ipynb'))).toEqual(['', '1\n']);
});

test("in a connected folder, the outputs are the server's and an edit reaches its copy", async () => {
  const here = { cwd: 'laptop', env: { JUPYTER_TOKEN: server.token } };
  const stored = code('print(3)', { output_type: 'stream', name: 'stdout', text: '3\n' });
  for (const folder of ['laptop', 'root/far']) box.write(`${folder}/c.py`, '# %%\nprint(3)\n');
  box.write('root/far/__outputs__/c.py.ipynb', ipynb([stored]));
  await box.run(['connect', server.url, '--dir', 'far'], here);

  await box.run(['export', 'c.py', '--to', 'out.py'], here);
  expect(fs.readFileSync(box.path('laptop/c.out.py'), 'utf8')).toBe('# %%\nprint(3)\n# >>> 3\n');
  await box.run(['edit', 'c.py', 'replace', '0', 'print(4)'], here);
  expect(fs.readFileSync(box.path('root/far/c.py'), 'utf8')).toBe('# %%\nprint(4)\n');
  expect(await show('c.py', here)).toMatchObject([{ stale: true, outputs: [{ text: '3\n' }] }]);
  await box.run(['edit', 'c.py', 'clear-outputs'], here);
  expect(texts(await show('c.py', here))).toEqual(['']);
});
