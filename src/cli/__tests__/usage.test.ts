import * as fs from 'node:fs';
import path from 'node:path';
import { execFileSync } from 'node:child_process';
import { version } from '../../../package.json';
import { createProgram } from '../program';
import { failure, PYTHON, Sandbox } from './sandbox';

const box = new Sandbox();
afterAll(() => box.close());

test('prints its version, also as a Python module', async () => {
  expect(await box.run(['--version'])).toEqual({ exit: 0, stdout: `${version}\n`, stderr: '' });
  const printed = execFileSync(PYTHON, ['-m', 'jupyter_bridge', '--json', '--version']);
  expect(JSON.parse(`${printed}`)).toEqual({ schema: 1, ok: true, version });
});

test('the launcher loads nothing of Jupyter', () => {
  const program = 'import sys, jupyter_bridge.launcher; print(*sys.modules)';
  const modules = `${execFileSync(PYTHON, ['-c', program])}`.trim().split(' ');
  const heavy = modules.filter(name => /^(jupyter|tornado|traitlets|subprocess)/.test(name));
  expect(heavy.sort()).toEqual(['jupyter_bridge', 'jupyter_bridge.launcher']);
});

test.each(createProgram(jest.fn(), jest.fn()).commands.map(command => command.name()))(
  '%s --help has an example',
  async name => {
    const { exit, stdout } = await box.run([name, '--help']);
    expect(exit).toBe(0);
    expect(stdout).toMatch(new RegExp(`Examples?:\n  jupyter-bridge ${name}`));
  }
);

test("a hint quotes a file's name, and an error passes on no escape sequence", async () => {
  box.write('my notes.py');
  expect((await box.run(['new', 'my notes.py'])).stderr).toContain("open 'my notes.py'\n");
  const { stderr } = await box.run(['cells', 'a\x1b]0;title\x07\x1b[2Jb.py']);
  expect(stderr).toContain('ab.py');
  expect(stderr).not.toContain('\x1b');
});

test('suggests the command that was meant', async () => {
  expect(await box.run(['rnu', 'a.py'])).toEqual({
    exit: 2,
    stdout: '',
    stderr: "error: Unknown command 'rnu'.\nhint: Did you mean run? See `jupyter-bridge --help`.\n"
  });
});

test.each([
  ['', /Name a command/],
  ['run', /Missing required argument/],
  ['run a.py b.py', /Too many arguments/],
  ['run a.py --lien 3', /Unknown option/],
  ['run a.py --line 0', /counted from 1/],
  ['run a.py --line 1.5', /whole numbers/],
  ['runs a.py --limit 0', /1 or more/],
  ['run a.py --line 1 --cell 1', /cannot be used with/],
  ['run a.py --line 1 --above --through', /cannot be used with/],
  ['run a.py --no-wait --timeout 1', /cannot be used with/],
  ['run a.py --below', /needs a cell/],
  ['run a.py --timeout soon', /seconds/],
  ['status --server ftp://localhost', /not an http/],
  ['open .', /not a file/]
])('"%s" is wrong usage', async (line, message) => {
  const args = line.split(' ').filter(Boolean);
  expect(await box.json(args)).toEqual(failure(2, 'bad_request', { message }));
});

test.each(['--sever=http://localhost/?token=secret', '--server=http://[/?token=secret'])(
  'does not repeat the token of %s',
  async option => {
    const { exit, stderr } = await box.run(['status', option]);
    expect(exit).toBe(2);
    expect(stderr).not.toContain('secret');
  }
);

test.each(['sync', 'runs', 'vars', 'interrupt', 'restart', 'shutdown', 'status'])(
  '%s says how to get a server',
  async name => {
    const hint = /jupyter-bridge open a\.py/;
    expect(await box.json([name, 'a.py'])).toEqual(failure(3, 'no_server', { hint }));
  }
);

test('with no server, status fails and stop has nothing to do', async () => {
  expect(await box.json(['status'])).toEqual(failure(3, 'no_server'));
  expect(await box.json(['stop'])).toEqual({
    exit: 0,
    schema: 1,
    ok: true,
    stopped: [],
    hosts: []
  });
});

test('open starts no server for a file that is missing or hidden', async () => {
  box.write('.hidden.py');
  expect(await box.json(['open', 'b.py'])).toEqual(failure(2, 'not_found', { hint: /new b\.py/ }));
  expect(await box.json(['open', '.hidden.py'])).toEqual(failure(2, 'not_found'));
  expect(box.records()).toEqual([]);
});

test.each([
  ['bad_encoding', Buffer.from([0x78, 0xff, 0xfe, 0x0a])],
  ['too_large', Buffer.alloc(9 << 20, 'x')]
])('standard input can be %s', async (code, input) => {
  expect(await box.json(['sync', 'a.py', '--stdin'], { input })).toEqual(failure(2, code));
});

test('what `run` loads at each start holds no parser of scripts or notebooks', () => {
  const folder = path.resolve(__dirname, '../../../jupyter_bridge/cli');
  const [pack] = fs.readdirSync(folder).filter(name => name.startsWith('pack-'));
  expect(fs.statSync(path.join(folder, pack)).size).toBeLessThan(300_000);
});
