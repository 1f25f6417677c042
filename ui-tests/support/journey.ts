/** What must work on every kind of server: running from the editor, and losing no output. */

import { expect } from '@playwright/test';

import { script, waitFor } from './project';

/**
 * `tab` has `x.py` of `project` open. `editor` is where the user's copy and command are, and
 * `flags` are added to each command.
 */
export async function runAndReload({ tab, project, editor = project, flags = [] }) {
  // A gateway's kernel starts in the gateway's folder.
  const slow = gate =>
    `print("before", flush=True)\n${waitFor(project.file(gate))}\nprint("after", flush=True)`;
  editor.write('x.py', script('a = 6', 'a * 7', slow('first'), slow('second')));
  const first = await editor.cli('run', 'x.py', '--line', 5, '--through', ...flags);
  expect(first).toMatchObject({ stdout: '42\n', stderr: '', status: 0 });
  await tab.prints('', '42', '', '');

  // One run comes from the page, and is known to the server only after it was sent.
  await tab.shiftEnter(2);
  await tab.prints('', '42', 'before\n', '');
  const run = editor.start(['run', 'x.py', '--cell', 3, ...flags]);
  const runs = async () => (await project.server.api(`runs?path=${project.path('x.py')}`)).runs;
  await expect.poll(runs).toHaveLength(3);
  await tab.page.goto('about:blank', { waitUntil: 'commit' }).catch(() => {});
  project.write('first', '');
  await expect.poll(() => run.stdout).toBe('before\n');

  await tab.open('x.py');
  await tab.prints('', '42', 'before\nafter\n', 'before\n');
  project.write('second', '');
  expect(await run.done).toMatchObject({ stdout: 'before\nafter\n', stderr: '', status: 0 });
  await tab.prints('', '42', 'before\nafter\n', 'before\nafter\n');
  const stored = () => project.read('__outputs__/x.py.ipynb')?.match(/"after\\n"/g)?.length;
  await expect.poll(stored).toBe(2);
}
