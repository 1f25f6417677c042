import * as fs from 'node:fs';
import { failure, Sandbox, until } from './sandbox';
import { attachTab } from './tab';

/** Two machines: the laptop cannot see the records of the other's servers. */
const [laptop, machine] = [new Sandbox(), new Sandbox()];
let server;

const cli = (...args) => laptop.json(args, { cwd: 'here' });
const read = file => (fs.existsSync(file) ? fs.readFileSync(file, 'latin1') : null);
const bytes = text => Buffer.from(text, 'latin1');

/** The two copies of a script, as texts of one character a byte. */
function copies(name) {
  return {
    get here() {
      return read(laptop.path(`here/${name}`));
    },
    set here(text) {
      laptop.write(`here/${name}`, bytes(text));
    },
    get there() {
      return read(machine.path(`root/there/${name}`));
    },
    set there(text) {
      machine.write(`root/there/${name}`, bytes(text));
    }
  };
}

beforeAll(async () => {
  server = await machine.jupyter('root');
  Object.assign(copies('cloned.py'), { here: 'a = 1\r\n', there: 'a = 1\n' });
  await cli('connect', `${server.url}?token=${server.token}`, '--dir', 'there');
});
afterAll(() => Promise.all([laptop.close(), machine.close()]));

describe("the server's copy", () => {
  test('is created by the first run, even one that then fails', async () => {
    const script = copies('new/first.py');
    for (const text of ['x = 1\n', 'x = 2\n']) {
      script.here = text;
      expect(await cli('run', 'new/first.py', '--kernel', 'none')).toEqual(failure(3, 'no_kernel'));
      expect(script.there).toBe(text);
    }
    expect(await cli('run', 'new/first.py')).toMatchObject({ exit: 0 });
    await cli('shutdown', 'new/first.py');
    await cli('stop');
  });

  test('that was the same at connect takes the first edit, with its own line ends', async () => {
    const script = copies('cloned.py');
    script.here = 'a = 2\r\n';
    expect(await cli('sync', 'cloned.py')).toMatchObject({ exit: 0 });
    expect(script).toMatchObject({ here: 'a = 2\r\n', there: 'a = 2\n' });
  });

  test('that was never in step is replaced only when told, and kept', async () => {
    const script = Object.assign(copies('apart.py'), { here: 'a = 1\n', there: 'a = 2\n' });
    expect(await cli('sync', 'apart.py')).toEqual(failure(2, 'conflict', { hint: /--prefer/ }));
    expect(script.there).toBe('a = 2\n');
    const { notes } = await cli('sync', 'apart.py', '--prefer', 'local');
    expect(script.there).toBe('a = 1\n');
    expect(read(/kept in (.*)/.exec(notes[0])![1])).toBe('a = 2\n');
  });

  test('keeps its own changes through later saves, and a collision changes neither', async () => {
    const script = copies('merged.py');
    script.here = 'a = 1\nb = 1\nc = 1\n';
    await cli('sync', 'merged.py');
    script.there = 'a = 1\nb = 1\nc = 9\n';
    for (const a of [2, 3]) {
      script.here = `a = ${a}\nb = 1\nc = 1\n`;
      expect((await cli('sync', 'merged.py')).notes).toEqual([expect.stringMatching(/lacks/)]);
      expect(script.there).toBe(`a = ${a}\nb = 1\nc = 9\n`);
    }

    script.here = 'a = 3\nb = 2\nc = 2\n';
    const collision = failure(2, 'conflict', { message: /same lines/ });
    expect(await cli('sync', 'merged.py')).toEqual(collision);
    expect(script).toMatchObject({ here: 'a = 3\nb = 2\nc = 2\n', there: 'a = 3\nb = 1\nc = 9\n' });
    await cli('sync', 'merged.py', '--prefer', 'server');
    expect([script.here, script.there]).toEqual(Array(2).fill('a = 3\nb = 2\nc = 9\n'));
  });

  test('gets the saved file, while unsaved text goes only to the page', async () => {
    const script = Object.assign(copies('unsaved.py'), { here: 'saved = 1\n' });
    const tab = await attachTab(server);
    expect(await cli('open', 'unsaved.py')).toMatchObject({ exit: 0, open: true });
    await laptop.run(['sync', 'unsaved.py', '--stdin'], { cwd: 'here', input: 'saved = 0\n' });
    await tab.close();
    expect(tab.synced).toEqual([{ path: 'there/unsaved.py', client: 'cli', text: 'saved = 0\n' }]);
    expect(script.there).toBe('saved = 1\n');
  });

  test('of a notebook is never merged as lines', async () => {
    const notebook = source =>
      JSON.stringify({ cells: [{ cell_type: 'raw', metadata: {}, source }], nbformat: 4 });
    const file = Object.assign(copies('n.ipynb'), { here: notebook('first') });
    await cli('sync', 'n.ipynb');
    Object.assign(file, { here: notebook('mine'), there: notebook('theirs') });
    expect((await cli('sync', 'n.ipynb')).notes).toEqual([expect.stringMatching(/unsaved/)]);
    expect(file).toMatchObject({ here: notebook('mine'), there: notebook('theirs') });
  });
});

describe('watch', () => {
  test('keeps a folder in step both ways, and never writes over an unsynced change', async () => {
    const header = '# coding: latin-1\r\n';
    const script = Object.assign(copies('w/a.py'), { here: `${header}a = "é"\r\nb = 1\r\n` });
    const theirs = Object.assign(copies('w/deep/theirs.py'), { there: 't = 1\n' });
    const ignored = ['w/.hidden/a.py', 'w/env/a.py', 'w/env/pyvenv.cfg'].map(copies);
    ignored.forEach(file => (file.here = 'x'));
    const { child, output, done } = laptop.start(['watch', 'w', '--json'], { cwd: 'here' });
    await until(() => output.stderr.includes('Watching') || child.exitCode !== null);
    expect([script.there, theirs.here]).toEqual([script.here, 't = 1\n']);
    expect(ignored.map(file => file.there)).toEqual([null, null, null]);

    copies('w/config.yaml').here = 'x';
    await until(() => copies('w/config.yaml').there === 'x');
    theirs.here = 't = 2\n';
    await until(() => theirs.there === 't = 2\n');
    script.there = '# coding: latin-1\na = "é"\nb = "ü"\nc = 1\n';
    await until(() => script.here === `${header}a = "é"\r\nb = "ü"\r\nc = 1\r\n`);

    Object.assign(theirs, { there: 't = 4\n', here: 't = 3\n' });
    await until(() => output.stderr.includes('same lines'));
    expect(theirs).toMatchObject({ there: 't = 4\n', here: 't = 3\n' });
    theirs.here = 't = 4\nu = 1\n';
    await cli('sync', 'w/deep/theirs.py', '--prefer', 'local');
    expect(theirs.there).toBe('t = 4\nu = 1\n');

    await cli('disconnect');
    expect(await done).toMatchObject({ exit: 3, stdout: expect.stringMatching(/disconnected/) });
    await cli('connect', `${server.url}?token=${server.token}`, '--dir', 'there');
  });

  test('--once brings nothing back that was deleted here, nor through a link', async () => {
    const [deleted, linked] = ['once/deleted.py', 'once/link/a.py'].map(copies);
    deleted.here = 'd = 1\n';
    expect(await cli('watch', 'once', '--once')).toMatchObject({ exit: 0, down: [], failed: [] });
    fs.rmSync(laptop.path('here/once/deleted.py'));
    fs.mkdirSync(laptop.path('outside'));
    fs.symlinkSync(laptop.path('outside'), laptop.path('here/once/link'), 'junction');
    linked.there = 'l = 1\n';
    Object.assign(copies('once/apart.py'), { here: 'a = 1\n', there: 'a = 2\n' });
    expect(await cli('watch', 'once', '--once')).toMatchObject({
      ...failure(2, 'conflict', { message: /apart\.py/ }),
      up: [],
      down: []
    });
    expect([deleted.here, deleted.there, linked.here]).toEqual([null, null, null]);
  });
});

describe('doctor', () => {
  const faults = ({ checks }) =>
    Object.fromEntries(checks.filter(({ ok }) => !ok).map(({ name, hint }) => [name, hint]));

  test('finds a file in conflict, and then nothing', async () => {
    Object.assign(copies('sick.py'), { here: 'a = 1\n', there: 'a = 2\n' });
    expect(faults(await cli('doctor', 'sick.py'))).toEqual({
      file: expect.stringMatching(/--prefer local/)
    });
    const tab = await attachTab(server);
    const { exit, stdout } = await laptop.run(['doctor', 'cloned.py'], { cwd: 'here' });
    await tab.close();
    expect([exit, stdout]).toEqual([0, expect.stringMatching(/^(ok .*\n){11}$/)]);
    expect(stdout).not.toContain(server.token);
  });

  test('stops at the first link that the others need', async () => {
    const doctor = (...flags) => laptop.json(['doctor', ...flags]);
    expect(faults(await doctor())).toEqual({ route: expect.stringMatching(/open FILE/) });
    const refused = await doctor('--server', `${server.url}?token=wrong`);
    expect(refused).toMatchObject(failure(3, 'unauthorized'));
    expect(faults(refused)).toEqual({ credentials: expect.stringMatching(/JUPYTER_TOKEN/) });
  });

  test('finds a proxy that drops WebSockets, a disabled extension and no kernels', async () => {
    const page = { appVersion: '4.4.0', disabledExtensions: ['jupyterlab-bridge'] };
    const { url } = await laptop.listen(async ({ url, headers: { authorization } }, response) => {
      const reply = await fetch(server.url + url.slice(1), { headers: { authorization } });
      const changed = {
        '/lab': `<script id="jupyter-config-data">${JSON.stringify(page)}</script>`,
        '/api/kernelspecs': '{"kernelspecs": {}}'
      };
      response.writeHead(reply.status).end(changed[url] ?? (await reply.text()));
    });
    const env = { JUPYTER_TOKEN: server.token };
    expect(faults(await laptop.json(['doctor', '--server', url], { env }))).toMatchObject({
      page: expect.stringMatching(/labextension enable/),
      websocket: expect.stringMatching(/Upgrade/),
      kernels: expect.stringMatching(/ipykernel/)
    });
  });
});
