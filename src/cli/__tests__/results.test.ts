/** Reading and clearing outputs while a server, and a headless host, have the notebook. */

import * as fs from 'node:fs';
import { code, ipynb } from './notebooks';
import { Sandbox, until } from './sandbox';

const box = new Sandbox();
let server;
beforeAll(async () => (server = await box.jupyter('root')));
afterAll(() => box.close());

async function succeed(args, options?) {
  const { error, ...reply } = await box.json(args, options);
  expect(error).toBeUndefined();
  return reply;
}

const show = async (file, options?) => (await succeed(['show', file], options)).cells;
const texts = cells => cells.map(cell => cell.outputs.map(output => output.text).join(''));

const WAIT = 'import os, time\nwhile not os.path.exists("go"): time.sleep(0.02)';

// First, while the only host is the test's own.
test('outputs that only the server has are shown, and can be cleared', async () => {
  const host = box.start(['host'], { cwd: 'root' });
  await until(() => host.output.stderr.includes('Hosting'));
  box.write('root/late/a.py', `# %%\n${WAIT}\nprint(1)\n\n# %%\nprint(2)\n`);
  await succeed(['run', 'root/late/a.py', '--no-wait']);
  host.child.kill('SIGKILL');
  await host.done;
  box.write('root/late/go', '');
  await until(async () => (await show('root/late/a.py'))[1].status === 'ok');
  expect(texts(await show('root/late/a.py'))).toEqual(['1\n', '2\n']);
  await succeed(['shutdown', 'root/late/a.py']);
  await succeed(['edit', 'root/late/a.py', 'clear-outputs', '0']);
  const headers = { Authorization: `token ${server.token}` };
  expect(await (await fetch(`${server.url}api/kernels`, { headers })).json()).toEqual([]);
  expect(texts(await show('root/late/a.py'))).toEqual(['', '2\n']);
});

test('a run is seen while it goes on, also in a cell that has moved; clearing lasts', async () => {
  box.write('root/a.py', `# %%\nprint(6 * 7, flush=True)\n${WAIT}\n\n# %%\nprint(2)\n`);
  await succeed(['run', 'root/a.py', '--no-wait']);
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
  await until(async () => (await succeed(['search', '^42$', 'root'])).total);
  expect(await show('root/a.py')).toMatchObject([
    { status: 'never_run' },
    { status: 'running', stale: false, outputs: [{ text: '42\n' }] },
    { status: 'queued', outputs: [] }
  ]);

  box.write('root/go', '');
  await succeed(['run', 'root/a.py', '--cell', '0']);
  expect(texts(await show('root/a.py'))).toEqual(['', '42\n', '2\n']);
  expect((await box.json(['edit', 'root/a.py', 'clear-outputs', '1'])).open).toBe(true);
  expect(texts(await show('root/a.py'))).toEqual(['', '', '2\n']);
});

test('a notebook shows a run at once, and keeps it through an edit', async () => {
  box.write('root/b.ipynb', ipynb([code('print(1)'), code('print(2)')]));
  await succeed(['run', 'root/b.ipynb']);
  await succeed(['edit', 'root/b.ipynb', 'move', '1', '0']);
  expect(texts(await show('root/b.ipynb'))).toEqual(['2\n', '1\n']);
  await succeed(['edit', 'root/b.ipynb', 'clear-outputs', '0']);
  expect(texts(await show('root/b.ipynb'))).toEqual(['', '1\n']);
});

test("in a connected folder, the outputs are the server's and an edit reaches its copy", async () => {
  const here = { cwd: 'laptop', env: { JUPYTER_TOKEN: server.token } };
  const stored = code('print(3)', { output_type: 'stream', name: 'stdout', text: '3\n' });
  for (const folder of ['laptop', 'root/far']) box.write(`${folder}/c.py`, '# %%\nprint(3)\n');
  box.write('root/far/__outputs__/c.py.ipynb', ipynb([stored]));
  await succeed(['connect', server.url, '--dir', 'far'], here);

  await succeed(['export', 'c.py', '--to', 'out.py'], here);
  expect(fs.readFileSync(box.path('laptop/c.out.py'), 'utf8')).toBe('# %%\nprint(3)\n# >>> 3\n');
  await succeed(['edit', 'c.py', 'replace', '0', 'print(4)'], here);
  expect(fs.readFileSync(box.path('root/far/c.py'), 'utf8')).toBe('# %%\nprint(4)\n');
  expect(await show('c.py', here)).toMatchObject([{ stale: true, outputs: [{ text: '3\n' }] }]);
  await succeed(['edit', 'c.py', 'clear-outputs'], here);
  expect(texts(await show('c.py', here))).toEqual(['']);
});
