import { expect, script, test, waitFor } from './support';

test('a line of a script edited outside runs, and shows in the page and the terminal', async ({
  tab,
  project,
  page
}) => {
  project.write('plot.py', '# %% Setup\nimport matplotlib.pyplot as plt\n\n\n#%%\nprint("old")\n');
  await tab.browse();
  await tab.listed('plot.py').dblclick();
  await tab.attached('plot.py');
  expect(await page.notebook.getCellCount()).toBe(2);

  const edited =
    '# %% Setup\nimport matplotlib.pyplot as plt\n\n\n#%%\nplt.plot([1, 4, 9])\nprint("drawn")';
  project.replace('plot.py', edited);
  await tab.shows('import matplotlib.pyplot as plt', 'plt.plot([1, 4, 9])\nprint("drawn")');
  expect((await project.cli('run', 'plot.py', '--line', 1)).status).toBe(0);
  expect(await project.cli('run', 'plot.py', '--line', 7)).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(/^drawn\n/)
  });

  await expect(tab.output(1).locator('.jp-RenderedImage img')).toBeInViewport();
  await expect(tab.output(1)).toContainText('drawn');
  await tab.save();
  await expect(tab.dialog).toHaveCount(0);
  expect(project.read('plot.py')).toBe(edited);
});

test('run chooses cells by line, name and scope, and stops at the first error', async ({
  tab,
  page,
  project
}) => {
  const text = [
    'print("top", __file__)', // 1
    '# @block=define',
    'def half(n):',
    '    return 1 / n', // 4
    '',
    '# @block=fail',
    'print("before")',
    'half(0)', // 8
    '# @block=after',
    'print("after")' // 10
  ].join('\n');
  project.write('a b é.py', text);
  await tab.open('a b é.py');
  await page.evaluate(() => {
    const { content } = window.jupyterapp.shell.currentWidget;
    window.selected = [];
    content.activeCellChanged.connect(() => window.selected.push(content.activeCellIndex));
  });
  const ran = async (...args) => {
    const { cells } = await project.json('run', 'a b é.py', ...args);
    return cells.map(({ index, status }) => `${index} ${status}`).join(', ');
  };

  expect((await project.cli('run', 'a b é.py', '--line', 1)).stdout).toBe(
    `top ${project.file('a b é.py')}\n`
  );
  expect(await ran('--line', 2)).toBe('1 ok');
  expect(await ran('--line', 5)).toBe('1 ok');
  expect(await ran('--line', 10)).toBe('3 ok');
  expect(await ran('--cell', 'fail', '--above')).toBe('0 ok, 1 ok');
  expect(await ran('--cell', '1', '--through')).toBe('0 ok, 1 ok');
  expect(await ran('--line', 6, '--below')).toBe('2 error, 3 aborted');
  // A run selects its last cell, then one that raises, and none on the way.
  await expect.poll(() => page.evaluate(() => window.selected)).toEqual([1, 3, 1, 3, 2]);
  expect(await project.json('run', 'a b é.py', '--line', 99)).toMatchObject({
    error: { code: 'no_such_cell' }
  });
  expect(await project.json('run', 'a b é.py', '--kernel', 'nope')).toMatchObject({
    error: { code: 'no_kernel' }
  });

  const failed = await project.cli('run', 'a b é.py', '--line', 8);
  expect(failed).toMatchObject({ status: 1, stdout: 'before\n' });
  expect(failed.stderr).toContain('a b é.py:8');
  expect(failed.stderr).toMatch(/a b é\.py:4: ZeroDivisionError: division by zero\n$/);
  await expect(tab.output(2)).toContainText('ZeroDivisionError');
  expect(await tab.dirty()).toBe(false);
});

test('run opens the file in a hidden tab, waits for the kernel, and carries unsaved text', async ({
  tab,
  project,
  page
}) => {
  project.write('x.py', script('print("saved")'));
  await tab.browse();
  // What a browser does to a tab in the background: no frames, and timers once a minute.
  await page.evaluate(() => {
    Object.defineProperty(document, 'visibilityState', { value: 'hidden' });
    Object.defineProperty(document, 'hidden', { value: true });
    window.requestAnimationFrame = window.requestIdleCallback = () => 0;
    window.setTimeout = window.setInterval = () => 0;
  });
  const run = project.start(
    ['run', 'x.py', '--stdin', '--line', 5],
    script('print("saved")', 'print("typed")')
  );
  expect(await run.done).toMatchObject({ status: 0, stdout: 'typed\n' });
  await tab.prints('', 'typed\n');
  expect(project.read('x.py')).toBe(script('print("saved")'));
});

test('output streams as it comes, and is brought into view', async ({ tab, project }) => {
  const filler = Array.from({ length: 40 }, (_, n) => `a${n} = ${n}`);
  project.write(
    'x.py',
    script(...filler, `print("first", flush=True)\n${waitFor('go')}\nprint("row\\n" * 30 + "last")`)
  );
  await tab.open('x.py');
  const run = project.start(['run', 'x.py', '--cell', 40]);
  await expect.poll(() => run.stdout).toBe('first\n');
  await expect(tab.output(40).getByText('first')).toBeInViewport();
  project.write('go', '');
  expect((await run.done).status).toBe(0);
  await expect(tab.output(40)).toContainText('last');
  await expect(tab.output(40)).toBeInViewport({ ratio: 0.95 });
});

test('interrupt, restart and shutdown act on the kernel of the page', async ({ tab, project }) => {
  project.write(
    'x.py',
    script(
      'x = 1',
      `print("waiting", flush=True)\n${waitFor('never')}`,
      'print("x" in dir(), __file__[-4:])'
    )
  );
  await tab.open('x.py');
  const run = project.start(['run', 'x.py']);
  await expect.poll(() => run.stdout).toBe('waiting\n');
  expect((await project.cli('interrupt', 'x.py')).status).toBe(0);
  expect(await run.done).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('KeyboardInterrupt')
  });

  const probe = async () => (await project.cli('run', 'x.py', '--cell', 2)).stdout;
  expect(await probe()).toBe('True x.py\n');
  expect((await project.cli('restart', 'x.py')).status).toBe(0);
  expect(await probe()).toBe('False x.py\n');

  await project.cli('run', 'x.py', '--cell', 0);
  expect((await project.cli('shutdown', 'x.py')).status).toBe(0);
  await expect(tab.panel.locator('.jp-Toolbar-kernelName')).toHaveText('No Kernel');
  expect(await probe()).toBe('False x.py\n');
  expect((await project.cli('status', 'x.py')).stdout).toContain('x.py');
});

test('a kernel that dies ends the run', async ({ tab, project }) => {
  project.write('x.py', script('import os; os._exit(1)', 'print("next")'));
  await tab.open('x.py');
  const run = await project.cli('run', 'x.py', '--json');
  expect(run.status).toBe(3);
  expect(JSON.parse(run.stdout).error.code).toBe('kernel_dead');
  await expect.poll(() => tab.each('running')).toEqual([false, false]);
  expect((await project.cli('run', 'x.py', '--cell', 1)).stdout).toBe('next\n');
});

test('input() is asked in the page, and code runs without a cell', async ({
  tab,
  project,
  server,
  page
}) => {
  project.write('x.py', script('name = input("Who? ")\nprint("Hello", name)'));
  await tab.open('x.py');
  const run = project.start(['run', 'x.py']);
  await tab.panel.locator('.jp-Stdin-input').fill('Ada');
  await expect.poll(() => run.stderr).toContain('input');
  await page.keyboard.press('Enter');
  expect(await run.done).toMatchObject({ status: 0, stdout: expect.stringContaining('Hello Ada') });

  const { run: id } = await server.api('execute', {
    path: project.path('x.py'),
    code: 'assert name == "Ada"'
  });
  expect((await server.api(`runs/${id}?wait=30`)).status).toBe('ok');
  expect(await tab.cells()).toHaveLength(1);
});
