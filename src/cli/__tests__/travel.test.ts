/** One repository, cloned on a laptop and behind a real `sshd`. */

import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import * as fs from 'node:fs';
import path from 'node:path';
import { Client } from '../../lsp/__tests__/client';
import { BIN, failure, PYTHON, Sandbox, until } from './sandbox';
import { Sshd } from './sshd';

const [box, sshd] = [new Sandbox(), new Sshd()];
const run = (...args) => box.run(args, { cwd: 'p' });
const cli = (...args) => box.json(args, { cwd: 'p' });
const connect = () => cli('connect', '--ssh=remote:work', '-F', sshd.config, '--python', PYTHON);
const write = (name, content) => box.write(`p/${name}`, content);
const read = file => (fs.existsSync(file) ? fs.readFileSync(file, 'latin1') : null);
const here = name => read(box.path(`p/${name}`));
const there = name => read(path.join(sshd.home, 'work', name));
const git = (...args) =>
  execFileSync('git', ['-c', 'user.name=T', '-c', 'user.email=t@example.org', ...args], {
    cwd: box.path('p'),
    stdio: 'pipe'
  });
const MAIN = '# %%\nfrom helpers import K\nprint(K, open("config.yaml").read())\n';

beforeAll(async () => {
  write('a.py', MAIN);
  write('helpers.py', 'K = 1\n');
  write('config.yaml', 'one');
  write('.gitignore', 'ignored/\n__*__/\n');
  git('init', '-b', 'main');
  git('add', '.');
  git('commit', '-m', 'First');
  git('clone', '.', path.join(sshd.home, 'work'));
  await sshd.start();
});

afterAll(async () => {
  await cli('disconnect', '--stop');
  await Promise.all([box.close(), sshd.dispose()]);
});

test("the first run takes the server's clone for a base, and brings modules and configuration", async () => {
  write('a.py', `${MAIN}print("new")\n`);
  write('helpers.py', 'K = 2\n');
  write('config.yaml', 'two');
  await connect();
  expect(await run('run', 'a.py')).toEqual({ exit: 0, stdout: '2 two\nnew\n', stderr: '' });
  expect(there('a.py')).toBe(here('a.py'));

  write('helpers.py', 'K = 3\n');
  expect((await cli('show', 'a.py')).cells[0]).toMatchObject({
    stale: true,
    input: { name: 'helpers.py' }
  });
  expect(await run('run', 'a.py', '--stale')).toEqual({
    exit: 0,
    stdout: '3 two\nnew\n',
    stderr: ''
  });
  write('config.yaml', 'six');
  expect((await run('run', 'a.py', '--stale')).stdout).toBe('3 six\nnew\n');
  expect((await cli('show', 'a.py')).cells[0].state).toBe('fresh');
});

test('a change on the server is never overwritten, and every run says that it is there', async () => {
  sshd.write('work/helpers.py', 'K = 3\nOTHER = 1\n');
  expect((await run('run', 'a.py')).stderr).toContain('changes that helpers.py lacks');
  sshd.write('work/config.yaml', 'theirs');
  write('config.yaml', 'ours');
  for (let count = 0; count < 2; count++)
    expect((await run('run', 'a.py')).stderr).toMatch(/changes of its own: config.yaml/);
  const { notes } = await cli('push', 'config.yaml');
  expect([there('config.yaml'), read(/kept in (\S+)/.exec(notes[0])![1])]).toEqual([
    'ours',
    'theirs'
  ]);
  await cli('pull', 'helpers.py');
  expect(await run('run', 'a.py')).toMatchObject({ stdout: '3 ours\nnew\n', stderr: '' });
});

test('with no base the text runs unsaved, and an editor can settle that', async () => {
  sshd.write('work/apart.py', '# %%\nprint("theirs")\n');
  const file = write('apart.py', '# %%\nprint("ours")\n');
  expect(await run('run', 'apart.py')).toMatchObject({
    stdout: 'ours\n',
    stderr: expect.stringContaining('unsaved')
  });
  expect(there('apart.py')).toContain('theirs');

  const editor = await new Client(path.join(BIN, 'jupyter-bridge'), { env: box.env }).initialize();
  const buffer = editor.open(file);
  await until(() => editor.messages.some(text => text.includes('Keep my version')));
  await buffer.choose('Keep my version');
  expect(there('apart.py')).toBe(buffer.text);

  sshd.write('work/apart.py', '# %%\nprint("again")\n');
  buffer.replace('ours', 'mine');
  buffer.save();
  await until(() =>
    buffer.choose("Take the server's version").then(
      () => true,
      () => false
    )
  );
  await until(() => buffer.text.includes('again'));
  expect(here('apart.py')).toBe(there('apart.py'));

  const module = editor.open(box.path('p/helpers.py'));
  module.replace('K = 3', 'K = 4');
  module.save();
  await until(() => there('helpers.py') === module.text);
  await editor.quit();
});

test('what must stay here does, and is named', async () => {
  const key = `-----BEGIN PRIVATE KEY-----\\n${randomBytes(48).toString('base64')}`;
  const home = {
    '.env': 'A=1',
    id_rsa: 'x',
    'account.json': `{"key": "${key}"}`,
    'big.bin': 'x'.repeat(2 << 20),
    'notes/a.txt': 'x'
  };
  const quiet = { 'ignored/a.txt': 'x', 'env/pyvenv.cfg': '', 'env/a.py': '', 'a.py~': '' };
  for (const [name, text] of Object.entries({ ...home, ...quiet })) write(name, text);
  write('jupyter-bridge.toml', 'max-upload-mib = 1\nexclude = ["notes/"]\n');
  fs.chmodSync(write('deep/odd #name?.sh', 'true\n'), 0o755);
  const { stderr } = await run('run', 'a.py');
  expect(Object.keys({ ...home, ...quiet }).filter(name => there(name) !== null)).toEqual([]);
  expect(Object.keys({ ...home, ...quiet }).filter(name => stderr.includes(name))).toEqual(
    Object.keys(home)
  );
  expect(fs.statSync(path.join(sshd.home, 'work/deep/odd #name?.sh')).mode & 0o100).toBe(0o100);
  expect((await run('run', 'a.py')).stderr).toMatch(/^[^\n]*over the limit[^\n]*big.bin[^\n]*\n$/);
  expect(await cli('push', 'big.bin')).toMatchObject({ files: ['big.bin'] });
  expect((await run('run', 'a.py')).stderr).toBe('');
  write('big.bin', 'y'.repeat(2 << 20));
  expect((await run('run', 'a.py')).stderr).toContain('big.bin');
  for (const name of [...Object.keys(home), 'env'])
    fs.rmSync(box.path(`p/${name}`), { recursive: true });
  await run('run', 'a.py');
  expect(there('big.bin')).not.toBeNull();
});

test("push and pull move folders, within the server's root, and keep what they replace", async () => {
  const data = randomBytes(9 << 20).toString('latin1');
  write('ignored/sub/data.bin', Buffer.from(data, 'latin1'));
  write('ignored/.secret', 'x');
  expect(await cli('push', 'ignored')).toMatchObject({
    unchanged: 0,
    notes: [expect.stringContaining('.secret')]
  });
  expect([there('ignored/sub/data.bin') === data, there('ignored/.secret')]).toEqual([true, null]);
  expect(await cli('push', 'ignored')).toMatchObject({ files: [], unchanged: 2 });

  await run(
    'exec',
    'a.py',
    'import os; os.mkdir("figures"); open("figures/f.png", "w").write("plot")'
  );
  write('ignored/a.txt', 'mine');
  expect((await run('pull', 'figures/f.png')).stdout).toBe('Pulled figures/f.png (4 B).\n');
  const { notes } = await cli('pull', 'ignored');
  expect([here('ignored/a.txt'), read(/kept in (\S+)/.exec(notes[0])![1])]).toEqual(['x', 'mine']);
  fs.rmSync(box.path('p/figures'), { recursive: true });
  await run('run', 'a.py');
  expect(there('figures/f.png')).toBe('plot');

  fs.symlinkSync(sshd.home, path.join(sshd.home, 'work/out'));
  expect(await cli('pull', 'out/.jupyter')).toEqual(
    failure(3, 'read_only', { message: /out of the server's root/ })
  );
  fs.rmSync(path.join(sshd.home, 'work/out'));
  expect(await cli('push', 'a.py', '../a.py')).toEqual(
    failure(2, 'bad_request', { message: /outside/ })
  );
  expect(await cli('pull', 'none')).toEqual(failure(2, 'not_found'));
});

test('disconnect leaves a busy server, and connect returns to its run', async () => {
  write(
    'long.py',
    '# %%\nimport os, time\nwhile not os.path.exists("go"): time.sleep(0.05)\nprint("done")\n'
  );
  await run('run', 'long.py', '--no-wait');
  expect((await run('disconnect')).stdout).toMatch(/kernel is busy.*connect --ssh=remote:work/s);
  sshd.write('work/go', '');
  expect(await connect()).toMatchObject({ started: false });
  expect((await run('runs', 'long.py', 'follow')).stdout).toBe('done\n');
});

test("another branch's files and a script's old name leave the server, and never come down", async () => {
  git('add', '.');
  git('commit', '-m', 'Second');
  git('checkout', '-b', 'side');
  write('pack/side.py', 'S = 1\n');
  write('edited.py', 'E = 1\n');
  write('old.py', '# %%\nprint("kept over a rename")\n# %%\npass\n');
  git('add', 'pack', 'edited.py');
  git('commit', '-m', 'Side');
  await run('run', 'old.py');
  expect(there('pack/side.py')).toBe('S = 1\n');
  sshd.write('work/edited.py', 'E = 2\n');
  fs.rmSync(path.join(sshd.home, 'work/go'));
  await run('run', 'long.py', '--no-wait');
  expect(await cli('disconnect', '--stop')).toMatchObject({ server: { fate: 'stopped' } });

  git('checkout', 'main');
  fs.renameSync(box.path('p/old.py'), box.path('p/new.py'));
  await connect();
  expect(await cli('watch', '.', '--once')).toMatchObject({ exit: 0, down: [] });
  expect(['pack/side.py', 'old.py', 'edited.py'].map(there)).toEqual([null, null, 'E = 2\n']);
  expect((await cli('show', 'new.py')).cells[0].outputs).toMatchObject([
    { text: 'kept over a rename\n' }
  ]);
  git('checkout', 'side');
  expect((await run('exec', 'a.py', 'import pack.side; pack.side.S')).stdout).toBe('1\n');
});

test('open gives an address that signs in once, and on the remote the line for a tunnel', async () => {
  const { stdout } = await run('open', 'a.py', '--no-browser');
  expect(stdout).not.toMatch(new RegExp(`server list|${sshd.records()[0].token}`));
  const [link] = /http\S+/.exec(stdout)!;
  const reply = await fetch(link, { redirect: 'manual' });
  expect(reply.headers.get('location')).toBe('/lab/tree/a.py?jupyter-bridge=open');
  const cookie = reply.headers
    .getSetCookie()
    .map(each => each.split(';')[0])
    .join('; ');
  expect((await fetch(new URL('/api/contents', link), { headers: { cookie } })).status).toBe(200);
  expect((await fetch(link, { redirect: 'manual' })).status).toBe(403);

  const command = `cd ${sshd.home}/work && ${path.join(BIN, 'jupyter-bridge')} open a.py`;
  const said = `${execFileSync('ssh', ['-F', sshd.config, 'remote', command], { stdio: 'pipe' })}`;
  const { port } = sshd.records()[0];
  expect(said).toMatch(
    new RegExp(
      `ssh -N -L ${port}:127.0.0.1:${port} -p \\d+ \\w+@127.0.0.1\\n.*\\n  http://127.0.0.1:${port}/`
    )
  );
});
