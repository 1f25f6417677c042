/** The release's routes, LSP commands, settings and Python names, as today's code offers them. */

import { execFileSync } from 'node:child_process';
import * as fs from 'node:fs';
import path from 'node:path';
import { Sandbox, until } from '../src/cli/__tests__/sandbox';
import { CAPABLE, Client } from '../src/lsp/__tests__/client';
import { expectKept, RELEASE, TODAY } from './versions';

const SCRIPT = '# %% first\nrate = 2\nprint(rate)\n\n# %%\nrate / 0\n';

async function inBoth(tour: (box: Sandbox) => Promise<any>) {
  const [release, today] = await Promise.all(
    [RELEASE, TODAY].map(async version => {
      const box = new Sandbox(version);
      box.write('p/a.py', SCRIPT);
      await box.run(['run', 'a.py', '--cell', '0'], { cwd: 'p' });
      return tour(box).finally(() => box.close());
    })
  );
  expectKept(today, release);
  return release;
}

test('every route answers as it did', async () => {
  const release = await inBoth(async box => {
    const [{ url, token }] = box.records();
    const replies = {};
    const request = (route, body?) =>
      fetch(`${url}jupyter-bridge/v1/${route}`, {
        method: body ? 'POST' : 'GET',
        headers: { Authorization: `token ${token}` },
        body: JSON.stringify(body)
      });
    const events = text => [...text.matchAll(/^data: (.*)/gm)].map(([, json]) => JSON.parse(json));
    const note = async (label, route, body?) => {
      const reply = await request(route, body);
      const text = await reply.text();
      replies[label] = [reply.status, route.endsWith('/events') ? events(text) : JSON.parse(text)];
      return replies[label][1];
    };
    const file = { path: 'a.py' };
    const text = SCRIPT.replace('2', '3');

    await note('open', 'open', { ...file, headless: true });
    await note('sync', 'sync', { ...file, text, client: 'me', sequence: 1, line: 2 });
    await note('states', 'states', { ...file, text, client: 'me' });
    await note('discard', 'sync', { ...file, client: 'me', discard: true });
    await note('conflict', 'sync', { ...file, bytes: btoa(text), revision: null });
    await note('save', 'sync', { path: 'new/b.py', bytes: btoa(text), revision: null });
    const wish = { cells: [1], scope: 'through', kernel: 'python3', input: true };
    const { run } = await (await request('execute', { ...file, ...wish })).json();
    await note('run', `runs/${run}?wait=60`);
    const stream = await note('run events', `runs/${run}/events`);
    // Whether the kernel's reply or its idle status comes first decides how many there are.
    replies['run events'] = stream.filter(({ type }) => type !== 'cell');
    await note('cancel', `runs/${run}/cancel`, {});
    await note('input', `runs/${run}/input`, { value: 'x', id: 'gone' });
    await until(async () => (await note('runs', 'runs?path=a.py')).runs.every(r => r.stored));
    await until(async () => {
      const { matches } = await note('complete', 'complete', { ...file, code: 'rat', cursor: 3 });
      return matches.length;
    });
    await until(
      async () => (await note('inspect', 'inspect', { ...file, code: 'rate', cursor: 4 })).text
    );
    await note('clear', 'clear', { ...file, line: 2 });
    const listening = (await request('events?path=a.py&client=me')).body!.getReader();
    replies['events'] = events(new TextDecoder().decode((await listening.read()).value))[0];
    await listening.cancel();
    await until(async () => (await note('status', 'status')).notebooks[0].kernel.state === 'idle');
    for (const name of ['interrupt', 'restart', 'shutdown']) await note(name, name, file);
    await note('bad field', 'sync', { ...file, line: 0 });
    await note('no route', 'nothing');
    return replies;
  });
  const refused = Object.keys(release).filter(label => release[label][0] >= 400);
  expect(refused).toEqual(['conflict', 'input', 'bad field', 'no route']);
});

test('every LSP command and notification works as it did', async () => {
  const release = await inBoth(async box => {
    const env = { ...box.env, BROWSER: 'false' };
    const client = new Client(path.join(box.bin, 'jupyter-bridge'), { env }, '--stdio');
    await client.initialize({ ...CAPABLE, experimental: { jupyterBridge: true } });
    const document = client.open(box.path('p/a.py'));
    const status = () => client.all('jupyter-bridge/status').at(-1);
    await until(() => status()?.cells[0].state === 'fresh');
    const before = { status: status(), symbols: await document.ask('documentSymbol') };
    const range = document.find('print(rate)');
    const results = {};
    for (const name of COMMANDS) {
      const command = `jupyter-bridge.${name}`;
      results[name] = await document.execute({
        command,
        arguments: [{ uri: document.uri, range }]
      });
      if (results[name]) await box.run(['runs', 'a.py', 'wait', results[name].run], { cwd: 'p' });
      if (name === 'runAll') results['errors'] = await until(() => document.errors[0]);
    }
    const [output] = client.all('jupyter-bridge/output');
    await client.quit();
    const { executeCommandProvider, ...capabilities } = client.capabilities;
    if (box.bin === RELEASE) expect(executeCommandProvider.commands).toHaveLength(COMMANDS.length);
    return { capabilities, before, results, output };
  });
  expect(release.results.runAll).toMatchObject({ cells: 2 });
});

const COMMANDS = [
  ...['runCell', 'runAndAdvance', 'runSelection', 'runAbove', 'runBelow', 'runAll', 'runStale'],
  ...['runNeeded', 'showCell', 'open', 'interrupt', 'restart', 'shutdown']
];

test('every setting keeps its type, its choices and its default', () => {
  const [release, today] = [RELEASE, TODAY].map(bin => {
    const folder = '../share/jupyter/labextensions/jupyterlab-bridge/schemas/jupyterlab-bridge';
    const schema = JSON.parse(fs.readFileSync(path.join(bin, folder, 'settings.json'), 'utf8'));
    return JSON.parse(
      JSON.stringify(schema.properties, (key, value) =>
        key === 'title' || key === 'description' ? undefined : value
      )
    );
  });
  expect(Object.keys(release)).toHaveLength(5);
  expect(today).toMatchObject(release);
});

test('the Python package keeps its entry points', () => {
  const program = `import importlib.metadata as m, json, jupyter_bridge as b
print(json.dumps([b._jupyter_labextension_paths(),
  [(p["module"], p["app"].name) for p in b._jupyter_server_extension_points()],
  [e.name for e in m.distribution("jupyterlab-bridge").entry_points if callable(e.load())]]))`;
  const [release, today] = [RELEASE, TODAY].map(bin =>
    execFileSync(path.join(bin, 'python'), ['-I', '-c', program], { encoding: 'utf8' })
  );
  expect([today, JSON.parse(release)[2]]).toEqual([release, ['jupyter-bridge']]);
});
