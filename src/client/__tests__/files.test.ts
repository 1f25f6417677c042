import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { commit } from '../fs/commit';
import { readIfPresent, replaceIfUnchanged } from '../fs/files';

let folder, file, backup;
beforeEach(() => {
  folder = fs.mkdtempSync(path.join(tmpdir(), 'bridge-'));
  [file, backup] = ['a.py', '.~a.py'].map(name => path.join(folder, name));
  process.env.JUPYTER_RUNTIME_DIR = path.join(folder, 'runtime');
});
afterEach(() => {
  jest.restoreAllMocks();
  fs.rmSync(folder, { recursive: true });
});

/** Leave the file as Jupyter has it in mid-write, until the reader waits. */
function beginWrite(text) {
  fs.writeFileSync(backup, 'old');
  fs.writeFileSync(file, '');
  jest.spyOn(Date, 'now').mockReturnValue(fs.statSync(backup).ctimeMs);
  jest.spyOn(Atomics, 'wait').mockImplementation(() => {
    fs.writeFileSync(file, text);
    fs.rmSync(backup);
    return 'timed-out';
  });
}

test.each(['a.py', 'link.py'])("reading %s waits for the end of Jupyter's write", name => {
  fs.symlinkSync(file, path.join(folder, 'link.py'));
  beginWrite('whole');
  expect(`${readIfPresent(path.join(folder, name))}`).toBe('whole');
});

test('a backup that a crash left is not waited for', () => {
  beginWrite('never');
  jest.spyOn(Date, 'now').mockReturnValue(fs.statSync(backup).ctimeMs + 60_000);
  expect(`${readIfPresent(file)}`).toBe('');
});

test("a name that leaves no room for a backup's prefix is read", () => {
  const long = path.join(folder, 'a'.repeat(255));
  fs.writeFileSync(long, 'text');
  expect(`${readIfPresent(long)}`).toBe('text');
});

test('a file is replaced only while it holds what was expected', () => {
  const [a, b] = ['a', 'b'].map(text => Buffer.from(text));
  expect([replaceIfUnchanged(file, a, b), replaceIfUnchanged(file, undefined, a)]).toEqual([
    false,
    true
  ]);
  expect(replaceIfUnchanged(file, undefined, b) || replaceIfUnchanged(file, b, b)).toBe(false);
  expect([fs.readFileSync(file), fs.readdirSync(folder)]).toEqual([a, ['a.py']]);
  expect([replaceIfUnchanged(file, a, b), fs.readFileSync(file)]).toEqual([true, b]);
});

test("an edit is made again on top of a write of Jupyter's that began meanwhile", async () => {
  fs.writeFileSync(file, 'old');
  await commit(file, () => {
    const before = readIfPresent(file);
    if (`${before}` === 'old') beginWrite('theirs');
    return { before, after: Buffer.from(`${before}, edited`) };
  });
  expect(fs.readFileSync(file, 'utf8')).toBe('theirs, edited');
});
