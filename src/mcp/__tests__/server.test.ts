import * as fs from 'node:fs';
import path from 'node:path';
import { decode } from 'jpeg-js';
import { BIN, Sandbox, until } from '../../cli/__tests__/sandbox';
import { connectAgent } from './client';

const box = new Sandbox();
let agent;
const call = (name, args, options?) => agent.call(name, { path: 'a.py', ...args }, options);

beforeAll(async () => {
  box.write('project/a.py', '# %% Load\nx = 6\n\n# %%\nprint(x * 7)\n');
  agent = await connectAgent(path.join(BIN, 'jupyter-bridge'), box.path('project'), box.env);
});
afterAll(async () => {
  await agent.client.close();
  await box.close();
});

test('an agent lists, runs, edits and reads cells', async () => {
  const { tools } = await agent.client.listTools();
  expect(tools.map(({ name }) => name).join(' ')).toBe(
    'list_cells read_cells edit_cell run_cells execute_code wait_run interrupt list_variables search current_cell'
  );
  expect(tools.every(({ inputSchema }) => 'path' in inputSchema.properties)).toBe(true);
  expect((await call('run_cells', {})).text).toMatch(/: ok\n[^]*== cell 1 {2}ok\n42/);
  await call('edit_cell', { cell: 'Load', source: 'x = 0' });
  expect((await call('list_cells', {})).text).toMatch(/cell 1 .*stale \(x changed in cell 0\)/);
  expect((await call('search', { path: '.', pattern: '^42' })).text).toContain(
    'a.py: cell 1 output: 42'
  );
  expect((await call('list_variables', {})).text).toMatch(/^x +int +6$/);

  await call('edit_cell', { action: 'insert', source: '1 / x' });
  expect(await call('run_cells', { cells: [2], stale: true })).toMatchObject({
    failed: true,
    text: expect.stringMatching(/error \(cell_error\): a\.py:8: ZeroDivisionError/)
  });
  expect((await call('read_cells', { cells: ['2'] })).text).toMatch(
    /1 \/ x\n-- output[^]*ZeroDivisionError/
  );
  expect((await call('edit_cell', { cell: 0 })).text).toContain('replace needs a source');
  expect((await call('run_cells', { cell: 0 })).failed).toBe(true);
});

test('it stays inside its folder', async () => {
  const outside = box.write('secret.py', '# %%\npassword = 1\n');
  fs.symlinkSync(outside, box.path('project/link.py'));
  for (const path of ['../secret.py', outside, 'link.py']) {
    expect(await call('read_cells', { path })).toMatchObject({
      failed: true,
      text: expect.stringContaining('outside the folder')
    });
  }
  expect((await call('search', { path: '.', pattern: 'password' })).text).toMatch(/^0 matches/);
});

test('replies are bounded, and a large plot comes as a smaller image', async () => {
  const flood = await call('execute_code', {
    code: 'for i in range(300): display("x" * 9000)\nprint("end")'
  });
  expect(flood.text.length).toBeLessThan(30_000);
  expect(flood.text).toMatch(/outputs cut[^]*end/);
  const code =
    'import numpy, matplotlib.pyplot as p\np.figure(dpi=400)\np.imshow(numpy.random.rand(300, 300));';
  const [image] = (await call('execute_code', { code })).images;
  expect(image.data.length).toBeLessThanOrEqual(40_000);
  expect(decode(Buffer.from(image.data, 'base64')).width).toBeGreaterThan(200);
});

test('a cancelled request leaves the run going, for wait_run and interrupt', async () => {
  const code = name =>
    `import os, time\nopen("${name}", "w").close()\nwhile os.path.exists("${name}"): time.sleep(0.02)\nprint("done")`;
  const cancelled = async name => {
    const cancel = new AbortController();
    const running = call('execute_code', { code: code(name) }, { signal: cancel.signal });
    await until(() => fs.existsSync(box.path(`project/${name}`)));
    cancel.abort();
    await expect(running).rejects.toThrow();
  };
  await cancelled('first');
  const waiting = call('wait_run', {});
  fs.rmSync(box.path('project/first'));
  expect((await waiting).text).toMatch(/: ok\n.*\ndone$/);
  await cancelled('second');
  await call('interrupt', {});
  expect((await call('wait_run', {})).text).toContain('KeyboardInterrupt');
});

test('wait_run waits for a run whose kernel is still starting', async () => {
  await box.run(['shutdown', 'project/a.py']);
  const cancel = new AbortController();
  const running = call('execute_code', { code: 'print("new")' }, { signal: cancel.signal });
  await call('list_cells', {});
  cancel.abort();
  await running.catch(() => undefined);
  expect((await call('wait_run', {})).text).toMatch(/: ok\n.*\nnew$/);
});
