import { execFileSync, spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import * as fs from 'node:fs';
import { connect as dial, createServer } from 'node:net';
import path from 'node:path';
import { isRunning } from '../../client/servers/processes';
import { Client } from '../../lsp/__tests__/client';
import { failure, PYTHON, Sandbox, until } from './sandbox';
import { kill, processes, Sshd, supervisorOf } from './sshd';

const DIR = `work/it's $(echo not) "a" folder`;
const box = new Sandbox();
const sshd = new Sshd();
const remote = name => path.join(sshd.home, DIR, name);
let url;

function cli(cwd, ...args) {
  fs.mkdirSync(box.path(cwd), { recursive: true });
  return box.json(args, { cwd });
}

const connect = (cwd, destination, ...flags) =>
  cli(cwd, 'connect', `--ssh=${destination}`, '-F', sshd.config, ...flags);

beforeAll(async () => {
  sshd.write(`${DIR}/sub/b.py`, 'b = 1\n');
  // As with conda, only a login shell knows the Python that has Jupyter.
  sshd.write('.profile', `echo Good morning\nPATH="${path.dirname(PYTHON)}:$PATH"\n`);
  sshd.write('.bashrc', 'echo "You have mail."\n');
  box.write('one/a.py');
  await sshd.start();
});

afterAll(async () => {
  await Promise.all(['one', 'two'].map(folder => cli(folder, 'disconnect')));
  await Promise.all([box.close(), sshd.dispose()]);
});

describe('a connection that cannot be made', () => {
  afterEach(async () => {
    expect(await cli('none', 'disconnect')).toMatchObject({ folder: null });
    expect(sshd.clients()).toEqual([]);
  });

  test('names the reason on this side', async () => {
    const usage = message => failure(2, 'bad_request', { message });
    expect(await connect('none', '-oProxyCommand=false:x')).toEqual(usage(/not a host name/));
    expect(await connect('none', 'remote')).toEqual(usage(/HOST:DIR/));
    const unknown = failure(3, 'unauthorized', { message: /Host key verification failed/ });
    expect(await connect('none', 'stranger:x')).toEqual(unknown);
    const env = { JUPYTER_BRIDGE_SSH: box.path('missing') };
    expect(await box.json(['connect', '--ssh', 'remote:x'], { cwd: 'none', env })).toEqual(
      failure(3, 'no_server', { hint: /Install OpenSSH/ })
    );
  });

  test('names the reason on the other side, and what to install', async () => {
    const missing = failure(2, 'not_found', { message: /On remote: There is no folder/ });
    expect(await connect('none', 'remote:typo')).toEqual(missing);
    execFileSync(PYTHON, ['-m', 'venv', '--without-pip', path.join(sshd.home, 'bare')]);
    expect(await connect('none', `remote:${DIR}`, '--python', '~/bare/bin/python')).toEqual(
      failure(3, 'no_server', {
        message: /does not have JupyterLab or the Jupyter Bridge extension/,
        hint: /--install.*--python/
      })
    );
  });
});

test("connect starts the folder's server, and shows its token to nobody", async () => {
  const reply = await connect('one', `remote:${DIR}`);
  expect(reply).toMatchObject({ exit: 0, started: true, ssh: { host: 'remote', dir: DIR } });
  url = reply.url;
  expect(await cli('one', 'sync', 'a.py')).toMatchObject({ exit: 0, path: 'a.py' });
  expect(fs.existsSync(remote('a.py'))).toBe(true);

  const [{ token, hostname, root_dir }] = sshd.records();
  expect([hostname, root_dir]).toEqual(['127.0.0.1', remote('.')]);
  const status = await cli('one', 'status');
  expect(status.servers).toMatchObject([{ url, owned: true }]);
  const log = fs.readFileSync(status.servers[0].log.replace('remote:', ''), 'utf8');
  expect(JSON.stringify([reply, status, processes(), log])).not.toContain(token);
  expect((await fetch(`${url}api/contents`)).status).toBe(403);
  expect(await connect('one', `remote:${DIR}`)).toMatchObject({ exit: 0, started: false, url });
});

test('the tunnel carries large bodies both ways, past a reader that has stalled', async () => {
  const data = randomBytes(6 << 20);
  const headers = { Authorization: `token ${sshd.records()[0].token}` };
  const body = JSON.stringify({ type: 'file', format: 'base64', content: data.toString('base64') });
  await fetch(`${url}api/contents/data.bin`, { method: 'PUT', headers, body });
  const stalled = dial(Number(new URL(url).port), '127.0.0.1');
  const request = `GET /files/data.bin HTTP/1.1\r\nHost: localhost\r\nAuthorization: ${headers.Authorization}\r\n\r\n`;
  stalled.write(request.repeat(4));
  await once(stalled, 'readable');
  const reply = await fetch(`${url}files/data.bin`, { headers });
  expect(data.equals(Buffer.from(await reply.arrayBuffer()))).toBe(true);
  stalled.destroy();
});

test('the tunnel returns by itself, on the same port', async () => {
  await sshd.stop();
  await until(() => !sshd.clients().length);
  const { checks } = await cli('one', 'doctor');
  expect(checks.at(-1)).toMatchObject({
    name: 'tunnel',
    ok: false,
    hint: expect.stringMatching(/ssh remote/)
  });
  await sshd.start();
  await until(() => sshd.sessions().some(({ args }) => args.includes('python')));
  expect((await fetch(`${url}api`)).status).toBe(200);
});

test('a supervisor that died is replaced, and whoever took its port gets no token', async () => {
  const die = async () => {
    const pid = await supervisorOf(url);
    kill(pid);
    await until(() => !isRunning(pid) && !sshd.clients().length);
  };
  await die();
  expect((await cli('one', 'status')).servers).toMatchObject([{ url }]);

  await die();
  let heard = '';
  const squatter = createServer(socket =>
    socket.on('data', data => ((heard += data), socket.write('0123 4567\n')))
  );
  await once(squatter.listen(Number(new URL(url).port), '127.0.0.1'), 'listening');
  const opened = await cli('one', 'open', 'a.py', '--no-browser');
  squatter.close();
  expect(opened).toMatchObject({ exit: 0, started: false });
  expect(opened.server.url).not.toBe(url);
  expect(heard).toMatch(/^(\0[\da-f]{32}\n)+$/);
  url = opened.server.url;
});

test("ssh's own prompt is answered at the terminal, once, and two folders share a server", async () => {
  box.write('two/b.py', 'b = 1\n');
  const args = ['connect', `--ssh=locked:${DIR}/sub`, '-F', sshd.config];
  const screen = await box.atTerminal(args, 'two', 'passphrase', 'open sesame');
  expect(screen).toMatch(/Welcome to the test machine.*Connected/s);
  box.write('two/b.py', 'b = 2\n');
  expect(await cli('two', 'sync', 'b.py')).toMatchObject({ exit: 0, path: 'sub/b.py' });
  expect(fs.readFileSync(remote('sub/b.py'), 'utf8')).toBe('b = 2\n');
  expect(await cli('two', 'disconnect')).toMatchObject({ server: { fate: 'in_use' } });
  expect(sshd.records()).toHaveLength(1);
});

test('after a drop, nothing in the background repeats a login that needs a prompt', async () => {
  const file = box.write('two/b.py', '# %%\nb = 2\n');
  fs.copyFileSync(file, remote('sub/b.py'));
  const args = ['connect', `--ssh=locked:${DIR}/sub`, '-F', sshd.config];
  await box.atTerminal(args, 'two', 'passphrase', 'open sesame');
  expect(await cli('two', 'run', 'b.py')).toMatchObject({ exit: 0 });
  const program = path.join(path.dirname(PYTHON), 'jupyter-bridge');
  const editor = await new Client(program, { env: box.env }).initialize({
    experimental: { jupyterBridge: true }
  });
  const statuses = () => editor.all('jupyter-bridge/status').map(({ connection }) => connection);
  editor.open(file);
  await until(() => statuses().includes('headless'));
  const watch = box.start(['watch', 'b.py'], { cwd: 'two' });
  await until(() => watch.output.stderr.includes('Watching'));

  const refusals = () => sshd.log.match(/closed by authenticating user/g)?.length ?? 0;
  const before = refusals();
  const [ssh] = sshd.clients().filter(({ args }) => args.includes('locked'));
  kill(ssh.pid);
  expect(await watch.done).toMatchObject({ exit: 3, stderr: expect.stringMatching(/terminal/) });
  // The editor reports each of its attempts, and the headless host tries more often than that.
  const attempts = statuses().length;
  await until(() => statuses().length >= attempts + 7);
  await editor.quit();
  expect(refusals() - before).toBe(1);

  // A command is the user's own wish, and tries once.
  expect(await cli('two', 'sync', 'b.py')).toEqual(failure(3, 'unauthorized'));
  await until(() => refusals() - before === 2);
  await cli('two', 'disconnect');
});

test('with no tab, run starts the remote server again and a host on this side', async () => {
  await cli('one', 'stop');
  box.write('one/far.py', 'import os; print(os.getcwd())\n');
  const { stdout } = await box.run(['run', 'far.py'], { cwd: 'one' });
  expect(stdout).toBe(`${remote('')}\n`);
  expect((await cli('one', 'show', 'far.py')).cells[0].outputs[0].text).toBe(stdout);
});

test('stop ends our server, and the tunnel finds the one that the user starts instead', async () => {
  const [{ pid }] = sshd.records();
  expect(await cli('one', 'stop')).toMatchObject({
    exit: 0,
    stopped: [{ pid, host: 'remote' }],
    hosts: [{ url }]
  });
  expect(isRunning(pid)).toBe(false);
  expect(await cli('one', 'sync', 'a.py')).toEqual(failure(3, 'no_server', { hint: /open FILE/ }));

  const flags = ['--allow-root', `--ServerApp.root_dir=${sshd.home}`, '--ServerApp.base_url=/own/'];
  const env = { PATH: process.env.PATH, HOME: sshd.home, JUPYTER_PORT: '0' };
  const own = spawn(PYTHON, ['-m', 'jupyter_server', ...flags], { env, stdio: 'ignore' });
  await until(() =>
    fetch(`${url}own/api`).then(
      ({ ok }) => ok,
      () => false
    )
  );
  box.write('one/a.py', 'edited = 1\n');
  expect(await cli('one', 'sync', 'a.py')).toMatchObject({ exit: 0, path: `${DIR}/a.py` });
  expect(fs.readFileSync(remote('a.py'), 'utf8')).toBe('edited = 1\n');

  const supervisor = await supervisorOf(url);
  expect(await cli('one', 'disconnect')).toMatchObject({ server: { fate: 'not_ours' } });
  expect([isRunning(supervisor), isRunning(own.pid!), sshd.clients()]).toEqual([false, true, []]);
});

test('disconnect works when the machine cannot be reached, and says what may be left', async () => {
  const { url } = await connect('one', `remote:~/${DIR}`);
  await sshd.stop();
  const { exit, stdout } = await box.run(['disconnect'], { cwd: 'one' });
  expect([exit, stdout]).toEqual([0, expect.stringMatching(/may still run on remote/)]);
  expect([await supervisorOf(url), sshd.clients()]).toEqual([null, []]);
});
