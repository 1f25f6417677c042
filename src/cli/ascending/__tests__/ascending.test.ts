import * as fs from 'node:fs';
import { API_PREFIX } from '../../../protocol';
import { failure, Sandbox } from '../../__tests__/sandbox';

const SCRIPT = '# %%\na = 1\n\n# %% [markdown]\n# Prose\n\n# %% last\nprint(a)\n';
const NOTEBOOK = JSON.stringify({
  cells: [
    { id: 'one', cell_type: 'code', source: 'a = 1', metadata: {}, outputs: [] },
    {
      id: 'two',
      cell_type: 'code',
      source: 'print( a )',
      metadata: {},
      execution_count: 1,
      outputs: [{ output_type: 'stream', name: 'stdout', text: 'a huge output' }]
    }
  ],
  metadata: {},
  nbformat: 4,
  nbformat_minor: 5
});

let box: Sandbox;
beforeEach(() => {
  box = new Sandbox();
  box.write('x.sync.py', SCRIPT);
});
afterEach(() => box.close());

const request = (name, ...more: string[]) => [
  '-m',
  `jupyter_ascending.requests.${name}`,
  ...['--filename', 'x.sync.py', ...more]
];

/** A server at the end of a tunnel. `notebooks` says what is open there, or only has a kernel. */
async function tunnel(notebooks: Record<string, 'open' | 'kernel'>, notebook = NOTEBOOK) {
  const files = Object.fromEntries(
    Object.keys(notebooks).map(path => [path, path.endsWith('.py') ? SCRIPT : notebook])
  );
  const status = {
    hosts: [],
    notebooks: Object.entries(notebooks).map(([path, use]) => ({
      path,
      hosts: use === 'open' ? ['tab'] : [],
      kernel: { id: 'k', name: 'python3', state: 'idle' }
    }))
  };
  const server = await box.listen(({ url }, response) => {
    const file = files[/^\/api\/contents\/(.*)\?/.exec(url)?.[1] ?? ''];
    const reply = url.endsWith('/status')
      ? status
      : url.includes(API_PREFIX)
        ? { open: true, conflicts: [], run: 'r', cells: [] }
        : file && { type: 'file', content: btoa(file) };
    response.writeHead(reply ? 200 : 404).end(JSON.stringify(reply ?? {}));
  });
  const env = {
    JUPYTER_ASCENDING_EXECUTE_HOST: '127.0.0.1',
    JUPYTER_ASCENDING_EXECUTE_PORT: new URL(server.url).port
  };
  const sent = () => server.requests.filter(({ body }) => body).map(({ body }) => body);
  return { ...server, env, sent };
}

describe('with only the notebook open', () => {
  const OPEN = { 'work/x.sync.ipynb': 'open' } as const;

  it("sends the script's cells with the notebook's ids and without its outputs", async () => {
    const { env, sent } = await tunnel(OPEN);
    expect(await box.run(request('sync'), { env })).toEqual({ exit: 0, stdout: '', stderr: '' });
    const [{ path, text, bytes }] = sent();
    expect([path, bytes]).toEqual(['work/x.sync.ipynb', undefined]);
    expect(JSON.parse(text).cells).toMatchObject([
      { id: 'one', source: 'a = 1' },
      { cell_type: 'markdown', source: ['Prose'] },
      { id: 'two', source: 'print(a)', outputs: [] }
    ]);
    expect(fs.readFileSync(box.path('x.sync.py'), 'utf8')).toBe(SCRIPT);
  });

  it.each([
    [request('execute', '--linenumber', '0'), [0]],
    [request('execute', '--linenumber=6'), [1]],
    [request('execute', '--line', '7'), [2]],
    [request('execute_all'), [0, 1, 2]]
  ])('turns %j into indexes, and does not wait', async (args, cells) => {
    const { env, sent, requests } = await tunnel(OPEN);
    expect(await box.run(args, { env })).toEqual({ exit: 0, stdout: '', stderr: '' });
    expect(sent()).toMatchObject([{ cells }]);
    expect(requests.at(-1)!.url).toBe(`/${API_PREFIX}execute`);
  });

  it('takes plain `run` with unsaved text and a name there too', async () => {
    const { url, sent } = await tunnel(OPEN);
    const args = ['run', 'x.sync.py', '--stdin', '--cell', 'last', '--above', '--no-wait'];
    await box.run([...args, '--server', url], { input: `# %%\nimport os\n${SCRIPT}` });
    expect(sent()).toMatchObject([
      { cells: [0, 1, 2], text: expect.stringContaining('import os') }
    ]);
  });

  it('takes plain `interrupt` there too', async () => {
    const { url, sent } = await tunnel(OPEN);
    expect((await box.run(['interrupt', 'x.sync.py', '--server', url])).exit).toBe(0);
    expect(sent()).toEqual([{ path: 'work/x.sync.ipynb' }]);
  });

  it('leaves an unrelated notebook of the same name alone', async () => {
    const other = NOTEBOOK.replace('a = 1', 'import torch').replace('print( a )', 'train()');
    const { env, sent } = await tunnel(OPEN, other);
    expect(await box.json(request('sync'), { env })).toMatchObject(failure(2, 'conflict'));
    expect(sent()).toEqual([]);
  });
});

it.each([
  ['open', 'open', 'py'],
  ['kernel', 'open', 'ipynb'],
  ['open', 'kernel', 'py'],
  [undefined, 'kernel', 'ipynb']
] as const)('with the script %s and the notebook %s, uses the .%s', async (py, ipynb, chosen) => {
  const { env, sent } = await tunnel({ ...(py && { 'x.sync.py': py }), 'x.sync.ipynb': ipynb });
  await box.run(request('restart'), { env });
  expect(sent()).toEqual([{ path: `x.sync.${chosen}` }]);
});

describe('the environment variables', () => {
  it('get no token sent to a server that is not known', async () => {
    const stranger = await box.listen((_, response) => response.writeHead(403).end('{}'));
    const env = {
      JUPYTER_ASCENDING_EXECUTE_HOST: '127.0.0.1',
      JUPYTER_ASCENDING_EXECUTE_PORT: new URL(stranger.url).port,
      JUPYTER_TOKEN: 'for another server'
    };
    expect(await box.json(request('get_status'), { env })).toMatchObject(
      failure(3, 'unauthorized', { hint: /jupyter-bridge connect http/ })
    );
    expect(stranger.requests.map(({ headers }) => headers.authorization)).toContain(undefined);
    expect(JSON.stringify(stranger.requests)).not.toContain('for another server');
  });

  it('select a local server by its port, with its own base URL and token', async () => {
    const { port, url } = await box.jupyter('.', '--ip=127.0.0.1', '--ServerApp.base_url=/base/');
    const env = { JUPYTER_ASCENDING_EXECUTE_PORT: `${port}`, JUPYTER_TOKEN: 'for another server' };
    expect(await box.json(request('get_status'), { env })).toMatchObject({
      ok: true,
      path: 'x.sync.py',
      servers: [{ url }]
    });
  });

  it.each([
    ['PORT', '80a'],
    ['PORT', '70000'],
    ['HOST', 'http://localhost/?token=secret']
  ])('are checked: %s=%s', async (name, value) => {
    const env = { [`JUPYTER_ASCENDING_EXECUTE_${name}`]: value };
    const result = await box.json(request('sync'), { env });
    expect(result).toMatchObject(failure(2, 'bad_request', { message: new RegExp(name) }));
    expect(JSON.stringify(result)).not.toContain('secret');
  });
});

it('sends no other file that an editor saves', async () => {
  const { env, requests } = await tunnel({});
  box.write('plain.py');
  const result = await box.json(request('sync', '--filename', 'plain.py'), { env });
  expect([result.ignored, requests]).toEqual([true, []]);
});

it.each([
  [['-m', 'pip'], /pip/],
  [['-m', 'jupyter_ascending.requests.sync'], /--filename/],
  [request('execute'), /line/],
  [request('execute', '--line', 'x'), /whole numbers/],
  [['-m', 'jupyter_ascending.scripts.make_pair', '--base', 'a.py'], /a\.py/]
])('explains what is wrong with %j', async (args, message) => {
  expect(await box.json(args)).toMatchObject(failure(2, 'bad_request', { message }));
});

it('makes a pair, and replaces one only when forced', async () => {
  const make = ['-m', 'jupyter_ascending.scripts.make_pair', '--base', 'new/a'];
  expect((await box.run(make)).stdout).toBe('Created new/a.sync.py and new/a.sync.ipynb.\n');
  expect((await box.json(['cells', 'new/a.sync.ipynb'])).cells).toHaveLength(1);
  fs.rmSync(box.path('new/a.sync.py'));
  expect(await box.json(make)).toMatchObject(failure(2, 'conflict', { message: /ipynb/ }));
  expect(fs.existsSync(box.path('new/a.sync.py'))).toBe(false);
  expect((await box.run([...make, '--force'])).exit).toBe(0);
  expect(fs.readFileSync(box.path('new/a.sync.py'), 'utf8')).toMatch(/^# %%\n/);
});
