import { expect, script, test, waitFor } from './support';

const COUNT = 'open("count", "a").write("x")';

test('tabs show the same cells and outputs, and a command runs once', async ({
  tab,
  newTab,
  project
}) => {
  project.write('x.py', script(`${COUNT}\nprint("ran")`, 'print(2)'));
  await (await tab.open('x.py')).kernelIdle();
  const other = await (await (await newTab()).open('x.py')).attached('x.py', 2);

  await tab.type(1, ' # one');
  await other.shows(`${COUNT}\nprint("ran")`, 'print(2) # one');
  await other.type(1, ' t');
  await project.cli('run', 'x.py', '--cell', 0);
  await other.page.keyboard.type('wo'); // The run has not taken the cursor away.
  await tab.shows(`${COUNT}\nprint("ran")`, 'print(2) # one two');
  await tab.shiftEnter(1);
  await tab.prints('ran\n', '2\n', '');
  await other.prints('ran\n', '2\n');
  expect(project.read('count')).toBe('x');
  await other.save();
  await expect.poll(() => tab.dirty()).toBe(false);
  expect(project.read('x.py')).toContain('print(2) # one two\n');

  await tab.command('notebook:clear-all-cell-outputs');
  await other.prints('', '');
});

test('outputs that something else stored reach every tab, and are not overwritten', async ({
  tab,
  newTab,
  project
}) => {
  const pair = () => JSON.parse(project.read('x.sync.ipynb'));
  const stored = () => pair().cells.map(({ outputs }) => outputs[0]?.text.join(''));
  project.write('x.sync.py', script('print(1)', 'print(2)'));
  await (await tab.open('x.sync.py')).kernelIdle();
  const other = await (await (await newTab()).open('x.sync.py')).attached('x.sync.py', 2);
  await project.cli('run', 'x.sync.py');
  await expect(() => expect(stored()).toEqual(['1\n', '2\n'])).toPass();

  const theirs = pair();
  for (const { outputs } of theirs.cells) outputs[0].text = ['theirs\n'];
  project.write('x.sync.ipynb', JSON.stringify(theirs));
  await project.cli('run', 'x.sync.py', '--cell', 0);
  await tab.prints('1\n', 'theirs\n');
  await other.prints('1\n', 'theirs\n');
  await expect(() => expect(stored()).toEqual(['1\n', 'theirs\n'])).toPass();
});

test('tabs share the kernel that one of them starts; a rename in one tab reaches the other', async ({
  tab,
  newTab,
  project,
  server,
  page
}) => {
  project.write('x.py', script('print(1)'));
  await (await tab.open('x.py')).kernelIdle();
  const other = await (await (await newTab()).open('x.py')).attached('x.py', 2);
  await other.kernelIdle();
  await project.cli('shutdown', 'x.py');
  for (const each of [tab, other]) {
    await each.page.evaluate(() => window.jupyterapp.serviceManager.sessions.refreshRunning());
    await expect(each.panel.locator('.jp-Toolbar-kernelName')).toHaveText('No Kernel');
  }
  await project.cli('run', 'x.py');
  for (const each of [tab, other]) await each.kernelIdle();
  expect((await server.request('api/sessions')).body).toHaveLength(1);

  await page.evaluate(() => window.jupyterapp.shell.currentWidget.context.rename('y.py'));
  await other.attached('y.py', 2);
  await expect(other.page.locator('.lm-DockPanel .lm-TabBar-tab.lm-mod-current')).toHaveText(
    'y.py'
  );
  await other.type(0, ' # renamed');
  await tab.shows('print(1) # renamed');
  await other.save();
  expect([project.read('x.py'), project.read('y.py')]).toEqual([
    null,
    script('print(1) # renamed')
  ]);
});

test('a frozen tab is passed over, and does not run the command when it wakes', async ({
  tab,
  newTab,
  project
}) => {
  project.write('x.py', script(`${COUNT}\nprint("ran")`, 'print("done")'));
  await (await tab.open('x.py')).kernelIdle();
  const other = await (await (await newTab()).open('x.py')).attached('x.py', 2);
  await other.page.evaluate(() => window.dispatchEvent(new Event('focus')));
  await project.sync('x.py');
  const wake = await other.freeze();
  expect(await project.cli('run', 'x.py', '--cell', 0)).toMatchObject({
    status: 0,
    stdout: 'ran\n'
  });

  const wakeToo = await tab.freeze();
  const order = { path: project.path('x.py'), cells: [0] };
  const { body } = await project.server.request('jupyter-bridge/v1/execute', order);
  expect(body).toMatchObject({ error: { code: 'no_host' }, untaken: true });
  await wake();
  await wakeToo();
  await project.cli('run', 'x.py', '--cell', 1);
  for (const each of [tab, other]) await each.prints('ran\n', 'done\n');
  expect(project.read('count')).toBe('x');
});

test.describe('when the server restarts', () => {
  test.use({ ownServer: {} });

  test('tabs come back by themselves, with each cell and each edit once', async ({
    tab,
    newTab,
    project,
    server
  }) => {
    project.write('x.py', script('print("a")', 'b = 1'));
    await (await tab.open('x.py')).kernelIdle();
    const other = await (await (await newTab()).open('x.py')).attached('x.py', 2);
    await project.cli('run', 'x.py', '--cell', 0);
    await tab.command('notebook:insert-cell-below');
    await tab.type(1, 'unsaved = 1');
    await other.shows('print("a")', 'unsaved = 1', 'b = 1');

    await server.stop();
    await expect(other.banner).toContainText('Reconnecting');
    await other.page.evaluate(() => {
      window.jupyterapp.shell.currentWidget.model.sharedModel.cells[2].updateSource(5, 5, '0');
    });
    project.write('x.py', script('print("a")', 'b = 1', 'print("disk")'));
    await server.start();

    for (const each of [tab, other])
      await each.shows('print("a")', 'unsaved = 1', 'b = 10', 'print("disk")');
    expect((await project.cli('run', 'x.py', '--cell', 2)).stdout).toBe('disk\n');
    for (const each of [tab, other]) await each.prints('a\n', '', '', 'disk\n');
  });

  test('a run that ended with no tab, and a notice, are there at the next opening', async ({
    tab,
    newTab,
    project,
    server
  }) => {
    const long = `print("start", flush=True)\n${waitFor('go')}\nprint("end")`;
    project.write('x.py', script('a = 1', long, 'print("queued")'));
    await tab.open('x.py');
    await tab.type(0, '0');
    project.write('x.py', script('a = 2', long, 'print("queued")'));
    await expect(tab.notice).toHaveCount(1);
    const run = project.start(['run', 'x.py']);
    await tab.prints('', 'start\n', '');
    await tab.page.close();
    project.write('go', '');
    expect(await run.done).toMatchObject({ status: 0, stdout: 'start\nend\nqueued\n' });

    await server.stop();
    project.write('x.py', script('first = 0', 'a = 2', long, 'print("queued")'));
    await server.start();
    const later = await (await newTab()).open('x.py');
    await later.prints('', '', 'start\nend\n', 'queued\n');
    await expect(later.cell(1).locator('.jp-Bridge-conflict')).toContainText('a = 10');
    await expect.poll(() => project.read('__outputs__/x.py.ipynb')).toContain('"queued\\n"');
  });
});
