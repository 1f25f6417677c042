/** A run with no tab saves an `.ipynb` as JupyterLab would, whichever manager keeps the file. */

import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import * as fs from 'node:fs';
import { PYTHON, Sandbox, until } from './sandbox';

const box = new Sandbox();
let server;

beforeAll(async () => {
  fs.mkdirSync(box.path('drive'));
  const resource = { url: `file://${box.path('drive')}`, type: 'fsspec', auth: 'none' };
  const config = [
    'def before(model, path, **_):',
    '    if model["type"] == "notebook" and "hooked" in path:',
    '        model["content"]["metadata"]["hooked"] = True',
    'def after(model, os_path, **_):',
    '    if model["type"] == "notebook" and "hooked" in os_path:',
    '        open(os_path + ".seen", "w").close()',
    'c.ContentsManager.pre_save_hook = before',
    'c.ContentsManager.post_save_hook = after',
    'c.ServerApp.contents_manager_class = "jupyterfs.metamanager.MetaManager"',
    `c.JupyterFs.resources = [${JSON.stringify(resource)}]`
  ];
  box.write('config/jupyter_server_config.py', config.join('\n'));
  server = await box.jupyter('root');
});
afterAll(() => box.close());

/** A cell that shows `html`. `stored` is what the file has as its output. */
function cell(html: string, stored?: string, execution_count: number | null = null) {
  const source = `display({"text/html": "${html}"}, raw=True)`;
  const output = { data: { 'text/html': stored }, metadata: {}, output_type: 'display_data' };
  const outputs = stored ? [output] : [];
  return { cell_type: 'code', execution_count, id: html, metadata: {}, outputs, source };
}

function write(name: string, ...cells: object[]) {
  const notebook = { cells, metadata: { name }, nbformat: 4, nbformat_minor: 5 };
  return box.write(`root/${name}`, JSON.stringify(notebook));
}

const read = name => fs.readFileSync(box.path(`root/${name}`), 'utf8');

async function isTrusted(name: string) {
  const headers = { Authorization: `token ${server.token}` };
  const reply = await fetch(`${server.url}api/contents/${name}`, { headers });
  const { content } = (await reply.json()) as any;
  return content.cells.every(({ metadata }) => metadata.trusted);
}

/** Run a cell, and wait until the file has its output. */
async function run(name: string, id: string) {
  expect(await box.json(['run', `root/${name}`, '--cell', id])).toMatchObject({ exit: 0 });
  await until(() => JSON.parse(read(name)).cells.find(each => each.id === id).execution_count);
}

test('a trusted notebook stays trusted, and keeps the bytes of its other cells', async () => {
  const file = write('a.ipynb', cell('one', 'old'), cell('two'));
  execFileSync(PYTHON, ['-c', 'import nbformat.sign as s; s.main()', file], { env: box.env });
  await run('a.ipynb', 'two');
  expect(read('a.ipynb')).toContain(JSON.stringify(cell('one', 'old')));
  expect(await isTrusted('a.ipynb')).toBe(true);
});

test("someone else's notebook is trusted once the last of their outputs is replaced", async () => {
  write('b.ipynb', cell('one', 'theirs'), cell('two', 'theirs'));
  await run('b.ipynb', 'one');
  expect(await isTrusted('b.ipynb')).toBe(false);
  await run('b.ipynb', 'two');
  expect(await isTrusted('b.ipynb')).toBe(true);
});

test('a run that gives the very same outputs makes them trusted', async () => {
  write('c.ipynb', cell('one', 'one', 1), cell('two', 'two', 2));
  const before = read('c.ipynb');
  expect(await isTrusted('c.ipynb')).toBe(false);
  await box.json(['run', 'root/c.ipynb']);
  await until(() => isTrusted('c.ipynb'));
  expect(read('c.ipynb')).toBe(before);
});

test('save hooks see a notebook, and their changes are written', async () => {
  const file = write('hooked.ipynb', cell('one'));
  await run('hooked.ipynb', 'one');
  await until(() => fs.existsSync(`${file}.seen`));
  expect(JSON.parse(read('hooked.ipynb')).metadata.hooked).toBe(true);
  expect(await isTrusted('hooked.ipynb')).toBe(true);
});

test("a script runs on one of jupyter-fs's drives, and its outputs are stored there", async () => {
  const hash = createHash('md5').update(`file://${box.path('drive')}fsspec`);
  const script = `root/${hash.digest('hex').slice(0, 8)}:a.py`;
  [script, 'drive/a.py'].forEach(name => box.write(name, '# %%\nprint(__file__)\n'));
  expect(await box.run(['run', script, '--server', server.url])).toMatchObject({
    exit: 0,
    stdout: `${box.path('drive/a.py')}\n`
  });
  await until(() => fs.existsSync(box.path('drive/__outputs__/a.py.ipynb')));
  expect(fs.readFileSync(box.path('drive/__outputs__/.gitignore'), 'utf8')).toBe('*\n');
  const { cells } = await box.json(['show', script, '--server', server.url]);
  expect(cells[0].outputs).toMatchObject([{ text: `${box.path('drive/a.py')}\n` }]);
});
