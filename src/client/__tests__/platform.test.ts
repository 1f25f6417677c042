import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { PYTHON } from '../../cli/__tests__/sandbox';
import {
  browserCommand,
  fileOfUri,
  lasting,
  PID_LINE,
  portableName,
  programPath,
  replaceFile,
  shellEnvironment
} from '../platform';
import { isRunning } from '../servers/processes';
import { asWord } from '../shell';
import { waitFor } from '../wait';

const python = () => PYTHON;

test('a program is never taken from the current folder', () => {
  const env = { Path: '.;;tools;"C:\\Windows\\System32"' };
  expect(programPath('netstat', env, 'win32', () => true)).toBe(
    'C:\\Windows\\System32\\netstat.exe'
  );
  expect(programPath('ssh', env, 'win32', () => false)).toMatch(/missing\\ssh$/);
  expect(programPath('ssh', { PATH: ':.:/usr/bin' }, 'darwin', () => true)).toBe('/usr/bin/ssh');
  expect(shellEnvironment({}, 'win32')).toEqual({ NoDefaultCurrentDirectoryInExePath: '1' });
  expect(shellEnvironment({}, 'linux')).toEqual({});
});

test('what must last is detached, or on Windows gets a console', () => {
  expect(lasting(['lab'], false, python, 'darwin')).toMatchObject({
    program: 'lab',
    detached: true
  });
  expect(lasting(['ssh'], true, python, 'linux')).toMatchObject({
    program: 'ssh',
    detached: false
  });
  const [server, ssh] = [false, true].map(prompts => lasting(['x'], prompts, python, 'win32'));
  expect([server.detached, ssh.detached]).toEqual([false, false]);
  expect([server.args.at(-2), ssh.args.at(-2)]).toEqual([
    expect.stringContaining('CREATE_NO_WINDOW'),
    ''
  ]);
});

test('on Windows, a login outlives the child that Node ends', async () => {
  const waits = 'import time; time.sleep(60)';
  const { program, args } = lasting([PYTHON, '-c', waits], true, python, 'win32');
  const relay = spawn(program, args);
  const [line] = await once(createInterface(relay.stdout), 'line');
  const pid = Number(PID_LINE.exec(`${line}\n`)![1]);
  relay.kill('SIGKILL');
  await once(relay, 'exit');
  expect(isRunning(pid)).toBe(true);
  process.kill(pid);
  expect(await waitFor(() => !isRunning(pid), 30_000)).toBe(true);
});

test('a file that a scanner holds is waited for, on Windows alone', () => {
  let refusals = 3;
  const rename = () => {
    if (refusals-- > 0) throw Object.assign(new Error('held'), { code: 'EPERM' });
  };
  expect(() => replaceFile('a', 'b', 'linux', rename)).toThrow('held');
  replaceFile('a', 'b', 'win32', rename);
  expect(refusals).toBe(-1);
});

test.each([
  ['win32', 'file://nas/share/a%20b.py', '\\\\nas\\share\\a b.py'],
  ['win32', 'file:///nas/share/a.py', '\\\\nas\\share\\a.py'],
  ['win32', 'file://///nas/share/a.py', '\\\\nas\\share\\a.py'],
  ['win32', 'file:///c%3A/a.py', 'c:\\a.py'],
  ['win32', 'untitled:1', null],
  ['linux', 'file://localhost/a%23.py', '/a#.py'],
  ['linux', 'file://nas/a.py', null]
] as const)('on %s, %s is %s', (platform, uri, file) => {
  expect(fileOfUri(uri, platform)).toBe(file);
});

test('names leave macOS composed, and are quoted for each shell', () => {
  expect([portableName('e\u0301', 'darwin'), portableName('e\u0301', 'linux')]).toEqual([
    '\u00e9',
    'e\u0301'
  ]);
  expect([asWord("a'b", 'win32'), asWord("a'b", 'linux')]).toEqual(["'a''b'", "'a'\\''b'"]);
});

test('in WSL, Windows opens the address, unless the user has named a browser', () => {
  const env = { WSL_DISTRO_NAME: 'Ubuntu', PATH: '/mnt/c/Windows/System32' };
  const opener = more =>
    browserCommand('http://x/', python, { ...env, ...more }, 'linux', () => true)[0];
  expect([opener({}), opener({ BROWSER: 'firefox' })]).toEqual([
    `${env.PATH}/rundll32.exe`,
    PYTHON
  ]);
});
