import { execFileSync } from 'node:child_process';
import * as fs from 'node:fs';
import path from 'node:path';
import { PYTHON, Sandbox } from '../../cli/__tests__/sandbox';
import { runtimeFolder } from '../fs/folders';
import { cleanServerPath, longestTail, pathUnder, tails } from '../fs/paths';
import { chooseRoot } from '../servers/start';

const box = new Sandbox();
afterAll(() => box.close());

test.each([
  ['root/a/b.py', 'a/b.py'],
  ['root/..b.py', '..b.py'],
  ['root2/b.py', null],
  ['root', null]
])('%s under the root is %s', (file, expected) => {
  expect(pathUnder(box.path('root'), box.path(file))).toBe(expected);
});

test.each([
  ['C:\\Users\\ada\\a.py', ['Users/ada/a.py', 'ada/a.py', 'a.py']],
  ['c:/work\\old\\..\\a.py', ['work/a.py', 'a.py']],
  ['\\\\nas\\share\\work\\a.py', ['work/a.py', 'a.py']]
])('the Windows path %s has the tails %j', (file, expected) => {
  expect(tails(file)).toEqual(expected);
});

test.each([
  ['/work/./a/', 'work/a'],
  ['work\\a', 'work/a'],
  ['work\\..\\..', null],
  ['C:\\work', null]
])("%s as a server's folder is %s", (text, expected) => {
  expect(cleanServerPath(text)).toBe(expected);
});

test('the longest shared tail wins, and a tie names the candidates', () => {
  const file = path.resolve('/home/ada/project/a.py');
  expect(longestTail(file, ['a.py', 'work/project/a.py', 'other/a.py'])).toBe('work/project/a.py');
  expect(longestTail(file, ['a.py', 'a.py'])).toBe('a.py');
  expect(longestTail(file, ['data.py'])).toBeNull();
  expect(() => longestTail(file, ['y/a.py', 'x/a.py'])).toThrow(
    expect.objectContaining({
      code: 'ambiguous_path',
      message: expect.stringContaining('x/a.py, y/a.py')
    })
  );
});

test.each([
  ['home/repo/src/a.py', 'home/repo/src', 'home/repo'],
  ['home/notes/week/a.py', 'home/notes', 'home/notes'],
  ['home/notes/week/a.py', 'home/repo', 'home/notes/week'],
  ['home/notes/week/a.py', 'home', 'home/notes/week'],
  ['home/repo/.scratch/a.py', 'home/repo', 'home/repo/.scratch'],
  ['home/a.py', '.', 'home']
])('a new server for %s, from %s, serves %s', (file, cwd, root) => {
  for (const repository of ['home', 'home/repo']) {
    fs.mkdirSync(box.path(`${repository}/.git`), { recursive: true });
  }
  expect(chooseRoot(box.path(file), box.path(cwd), box.path('home'))).toBe(box.path(root));
});

test.each([
  {},
  { JUPYTER_PLATFORM_DIRS: '1' },
  { XDG_DATA_HOME: 'xdg' },
  { JUPYTER_DATA_DIR: 'data' },
  { JUPYTER_DATA_DIR: 'data', JUPYTER_RUNTIME_DIR: 'run' }
])('the runtime folder is the one Jupyter uses, with %j', settings => {
  const env = { ...box.env, JUPYTER_DATA_DIR: '', JUPYTER_RUNTIME_DIR: '', ...settings };
  const program = 'from jupyter_core.paths import jupyter_runtime_dir as f; print(f())';
  const folder = `${execFileSync(PYTHON, ['-c', program], { env })}`.trim();
  expect(runtimeFolder(env)).toBe(path.resolve(folder));
});
