/** A real kernel that is killed or interrupted at the border between two cells. */

import { Sandbox } from './sandbox';

const box = new Sandbox();
afterAll(() => box.close());

const statuses = async file => (await box.json(['show', file])).cells.map(({ status }) => status);

test('a cell that kills the kernel at once takes nothing of the cell before with it', async () => {
  const large = 'display({"text/x-large": "x" * 8_000_000}, raw=True)';
  box.write(
    'killed.py',
    `# %%\nimport os\n${large}\nprint("all of it")\n# %%\nos._exit(1)\n# %%\nprint("went on")\n`
  );
  expect(await box.run(['run', 'killed.py'])).toMatchObject({
    exit: 3,
    stdout: expect.stringMatching(/all of it\n$/)
  });
  expect(await statuses('killed.py')).toEqual(['ok', 'error', 'aborted']);
});

test('an interrupt while the result is cached fails that cell, and ends the run', async () => {
  box.write(
    'cached.py',
    '# %% cache=true\nimport signal\nclass Slow:\n    def __reduce__(self):\n' +
      '        signal.raise_signal(signal.SIGINT)\nkept = Slow()\n# %%\nprint("went on")\n'
  );
  expect(await box.run(['run', 'cached.py'])).toMatchObject({
    exit: 1,
    stdout: '',
    stderr: expect.stringContaining('KeyboardInterrupt')
  });
  expect(await statuses('cached.py')).toEqual(['error', 'aborted']);
  expect((await box.run(['exec', 'cached.py', 'print("alive")'])).stdout).toBe('alive\n');
});
