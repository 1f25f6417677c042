import * as fs from 'node:fs';
import { fileURLToPath } from 'node:url';
import { isRunning } from '../../client/servers/processes';
import { failure, POSIX, Sandbox, until } from './sandbox';
import { attachTab } from './tab';

const box = new Sandbox();
const FILE = 'project/src/a b#é.py';
const PAGE = 'lab/tree/src/a%20b%23%C3%A9.py?jupyter-bridge=open';
let server;

/** A browser that only notes its arguments. */
function browser(name) {
  const script = box.write(
    `${name}.cjs`,
    `require('fs').writeFileSync(__filename + '.json', JSON.stringify(process.argv.slice(2)));`
  );
  const read = () => fs.existsSync(`${script}.json`) && fs.readFileSync(`${script}.json`, 'utf8');
  return { env: { BROWSER: `"${process.execPath}" "${script}" %s` }, read };
}

function expectPrivate(file) {
  // Windows has no modes; there the user's profile folder is private.
  expect(POSIX ? fs.statSync(file).mode & 0o077 : 0).toBe(0);
}

beforeAll(() => {
  box.write(FILE);
  box.write('project/pyproject.toml', '');
  box.write('project/random.py', 'raise SystemExit("shadowed the standard library")');
});
afterAll(() => box.close());

test('a server that cannot start is reported with its log', async () => {
  box.write('broken/jupyterlab.py', 'raise SystemExit("no JupyterLab here")');
  const reply = await box.json(['open', FILE], { env: { PYTHONPATH: box.path('broken') } });
  expect(reply).toEqual(failure(3, 'no_server', { message: /ended at once/ }));
  const log = reply.error.hint.replace('See its log: ', '');
  expect(fs.readFileSync(log, 'utf8')).toContain('no JupyterLab here');
});

test('racing commands start one server, on loopback, for the project', async () => {
  const replies = await Promise.all(
    [1, 2, 3].map(() => box.json(['open', box.path(FILE), '--no-browser'], { cwd: 'project' }))
  );
  expect(box.records()).toMatchObject([{ hostname: '127.0.0.1', root_dir: box.path('project') }]);
  [server] = box.records();
  expect(replies.map(({ started }) => started).sort()).toEqual([false, false, true]);
  for (const reply of replies) {
    expect(reply).toMatchObject({ exit: 0, open: false, url: server.url + PAGE });
  }
  expect(JSON.stringify(replies)).not.toContain(server.token);
  const page = fileURLToPath(replies[0].redirect);
  expectPrivate(page);
  expect(fs.readFileSync(page, 'utf8')).toContain(`${server.url}${PAGE}&#38;token=${server.token}`);
});

test('its log is private and holds no token', async () => {
  const [{ owned, log }] = (await box.json(['status'])).servers;
  expect(owned).toBe(true);
  expectPrivate(log);
  expect(fs.readFileSync(log, 'utf8')).toContain('is running at');
  expect(fs.readFileSync(log, 'utf8')).not.toContain(server.token);
});

test('a browser whose tab never attaches is an error', async () => {
  const { env } = browser('idle');
  const reply = await box.json(['open', FILE, '--timeout', '0.5'], { env });
  expect(reply).toMatchObject(failure(3, 'no_host', { message: /no tab attached/ }));
});

test('the browser gets a link that works once, and the command waits for the tab', async () => {
  const { env, read } = browser('first');
  const command = box.start(['open', FILE], { env });
  const args = JSON.parse(await until(read));
  expect(args).toEqual([expect.stringMatching(/^http:.*sign-in\?code=[\w-]+$/)]);
  const visit = () => fetch(args[0], { redirect: 'manual' });
  expect((await visit()).headers.get('location')).toBe(`/${PAGE}`);
  expect((await visit()).status).toBe(403);
  expect(command.child.exitCode).toBeNull();

  const tab = await attachTab(server);
  expect(await command.done).toMatchObject({ exit: 0, stderr: '' });
  expect(tab.opened).toEqual(['src/a b#é.py']);

  const second = browser('second');
  expect(await box.json(['open', 'project/random.py'], second)).toMatchObject({ open: true });
  expect(tab.opened).toEqual(['src/a b#é.py', 'random.py']);
  expect(second.read()).toBe(false);
  await tab.close();
});

test('a script leaves no checkpoint in the project, and a name has no twin in another spelling', async () => {
  const post = async (route, body = {}) => {
    const headers = { Authorization: `token ${server.token}` };
    return (
      await fetch(server.url + route, { method: 'POST', headers, body: JSON.stringify(body) })
    ).json();
  };
  expect(await post('api/contents/random.py/checkpoints')).toMatchObject({ id: 'checkpoint' });
  expect(fs.existsSync(box.path('project/.ipynb_checkpoints'))).toBe(false);
  const sync = path => post('jupyter-bridge/v1/sync', { path });
  const composed = await sync('src/a b#\u00e9.py');
  expect(composed.revision).toHaveLength(64);
  expect(await sync('src/a b#e\u0301.py')).toEqual(composed);
});

test('stop ends the server and leaves no token behind', async () => {
  const other = await box.json(['stop', '--server', `${server.url}elsewhere/`]);
  expect(other).toMatchObject({ exit: 0, stopped: [] });
  expect(await box.json(['stop'])).toMatchObject({ exit: 0, stopped: [{ pid: server.pid }] });
  expect(isRunning(server.pid)).toBe(false);
  const left = fs.readdirSync(box.runtime, { recursive: true });
  expect(left.filter(name => /\.(html|json)$/.test(`${name}`))).toEqual([]);
});
