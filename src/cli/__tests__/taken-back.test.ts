/** git on one side of a connected folder must not cost the other side its work. */

import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import * as fs from 'node:fs';
import path from 'node:path';
import { Client } from '../../lsp/__tests__/client';
import { isLeftOut } from './programs';
import { failure, PYTHON, Sandbox, until } from './sandbox';
import { attachTab } from './tab';

const COMMITTED = '# %%\nrate = 1\nold = 1\n\n# %%\nprint(rate)\n';
const WORK = COMMITTED.replace('rate = 1', 'rate = 2\nmodel = train(rate)');
const NAMES = ['watched', 'edited', 'adopted', 'deleted', 'page', 'mixed', 'pushed', 'branch'];

const [laptop, machine] = [new Sandbox(), new Sandbox()];
let server, tab;

const cli = (...args) => laptop.json(args, { cwd: 'here' });
const here = name => laptop.path(`here/${name}.py`);
const there = name => machine.path(`root/${name}.py`);
const read = file => fs.readFileSync(file, 'utf8');
const keptIn = text => read(/(?:kept in|Compare with) (.*\.py)(,|$)/m.exec(text)![1]);
const git = (cwd, ...args) =>
  execFileSync('git', ['-c', 'user.name=t', '-c', 'user.email=t@localhost', ...args], { cwd });
const reset = name => git(machine.path('root'), 'checkout', '-q', 'HEAD', '--', `${name}.py`);
const takenBack = failure(2, 'conflict', { message: /takes back work/, hint: /--prefer local/ });

async function push(name, text) {
  fs.writeFileSync(here(name), text);
  const reply = await cli('sync', `${name}.py`);
  expect([reply.exit, read(there(name))]).toEqual([0, text]);
  return reply;
}

async function saveInPage(name, from, to) {
  const [path, old] = [`${name}.py`, read(there(name))];
  const revision = createHash('sha256').update(old).digest('hex');
  await tab.call('attach', { path });
  await tab.call('save', { path, bytes: btoa(old.replace(from, to)), revision, note: {} });
}

(isLeftOut('git') ? describe.skip : describe)('two clones of a repository', () => {
  beforeAll(async () => {
    NAMES.forEach(name => machine.write(`root/${name}.py`, COMMITTED));
    for (const args of ['init -q', 'add .', 'commit -qm first']) {
      git(machine.path('root'), ...args.split(' '));
    }
    git(laptop.folder, 'clone', '-q', machine.path('root'), 'here');
    // As after `disconnect`, which forgets what was synced.
    [here, there].forEach(side => fs.writeFileSync(side('adopted'), WORK));
    server = await machine.jupyter('root');
    await cli('connect', `${server.url}?token=${server.token}`, '--dir', '.');
    tab = await attachTab(server);
  });
  afterAll(() => Promise.all([laptop.close(), machine.close()]));

  test('under watch, a reset on the server waits for the user, who can take either side', async () => {
    const watch = laptop.start(['watch', 'watched.py'], { cwd: 'here' });
    await until(() => watch.output.stderr.includes('Watching'));
    fs.writeFileSync(here('watched'), WORK);
    await until(() => read(there('watched')) === WORK);
    reset('watched');
    await until(() => watch.output.stderr.includes('takes back work'));
    watch.child.kill('SIGINT');
    await watch.done;
    expect([read(here('watched')), read(there('watched'))]).toEqual([WORK, COMMITTED]);
    expect(await cli('run', 'watched.py')).toEqual(takenBack);
    expect((await cli('doctor', 'watched.py')).error.message).toMatch(/takes back work/);

    fs.appendFileSync(there('watched'), 'theirs = 1\n');
    await cli('sync', 'watched.py', '--prefer', 'local');
    expect(read(there('watched'))).toBe(`${WORK}theirs = 1\n`);
    reset('watched');
    const { notes } = await cli('sync', 'watched.py', '--prefer', 'server');
    expect([read(here('watched')), notes.map(keptIn)]).toEqual([COMMITTED, [WORK]]);
  });

  test('work from before the connection, a deletion and a third version count too', async () => {
    await push('deleted', COMMITTED.replace('old = 1\n', ''));
    await push('branch', WORK);
    ['adopted', 'deleted'].forEach(reset);
    fs.writeFileSync(there('branch'), COMMITTED.replace('rate = 1', 'rate = 7'));
    for (const name of ['adopted', 'deleted', 'branch']) {
      const before = read(here(name));
      const { failed } = await cli('watch', `${name}.py`, '--once');
      expect([failed[0].error, read(here(name))]).toEqual([takenBack.error, before]);
    }
  });

  test('a save in the page comes down, and the text that it replaces is kept', async () => {
    await push('page', WORK);
    await saveInPage('page', 'train(rate)', 'fit(rate)');
    await saveInPage('page', 'rate = 2', 'rate = 3');
    expect(await cli('doctor', 'page.py')).toMatchObject({ exit: 0 });
    const { stderr } = await laptop.run(['watch', 'page.py', '--once'], { cwd: 'here' });
    expect([read(here('page')), keptIn(stderr)]).toEqual([read(there('page')), WORK]);

    // What was typed in the page is the user's work as well.
    await saveInPage('page', 'old = 1', 'old = 5');
    expect((await laptop.run(['watch', 'page.py', '--once'], { cwd: 'here' })).stderr).toBe('');
    fs.writeFileSync(there('page'), read(there('page')).replace('old = 5', 'old = 1'));
    expect(await cli('sync', 'page.py')).toEqual(takenBack);
  });

  test('a save in the page does not hide the reset before it', async () => {
    await push('mixed', WORK);
    reset('mixed');
    await saveInPage('mixed', 'old = 1', 'old = 2');
    expect(await cli('sync', 'mixed.py')).toEqual(takenBack);
  });

  test("a push that replaces what came from the server keeps the server's version", async () => {
    expect(`${(await push('pushed', WORK)).notes}`).not.toContain('pushed.py');
    await saveInPage('pushed', 'old = 1', 'old = 1\nidea = 42');
    await cli('watch', 'pushed.py', '--once');
    const theirs = read(there('pushed'));
    expect(keptIn((await push('pushed', COMMITTED)).notes.at(-1))).toBe(theirs);
  });

  test('an editor gets saves in the page, and no other change of the server', async () => {
    const program = path.join(path.dirname(PYTHON), 'jupyter-bridge');
    const client = await new Client(program, { env: laptop.env }).initialize();
    const said = text => until(() => client.messages.some(message => message.includes(text)));
    try {
      await tab.call('attach', { path: 'edited.py' });
      const document = client.open(here('edited'));
      document.set(WORK);
      document.save();
      await until(() => read(there('edited')) === WORK);

      fs.appendFileSync(there('edited'), 'outside = 1\n');
      await said('watch --once');
      await saveInPage('edited', 'old = 1', 'old = 2');
      const saved = WORK.replace('old = 1', 'old = 2');
      await until(() => document.text === saved);

      reset('edited');
      await said('takes back work');
      expect([document.text, read(here('edited'))]).toEqual([saved, saved]);
    } finally {
      await client.quit();
    }
  });
});
