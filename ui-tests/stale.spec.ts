import { expect, script, test, waitFor } from './support';

const states = tab =>
  tab.panel.locator('.jp-Cell').evaluateAll(cells => cells.map(c => c.dataset.bridgeState ?? ''));
const hasStates = (tab, ...wanted) => expect.poll(() => states(tab)).toEqual(wanted);
const mark = (tab, index) => tab.cell(index).locator('.jp-Bridge-mark');
const counts = async tab => (await tab.panel.locator('.jp-InputPrompt').allTextContents()).join('');

test('stale cells are marked, with the reason, and run on demand or on save', async ({
  tab,
  project,
  page
}) => {
  const text = (rate, last = 'print("other")') =>
    `# %% rates\nrate = ${rate}\n\n` + script('print(rate * 10)', last);
  project.write('x.py', text(1));
  await tab.open('x.py');
  await hasStates(tab, 'never_run', 'never_run', 'never_run');
  await tab.panel.locator('[data-command="jupyter-bridge:run-stale"]').click();
  await tab.prints('', '10\n', 'other\n');
  await hasStates(tab, 'fresh', 'fresh', 'fresh');
  await expect(tab.panel.locator('.jp-Bridge-mark')).toHaveCount(0);

  await test.step('an edit marks the cell and its readers; a comment marks nothing', async () => {
    project.write('x.py', text(2, 'print( "other" )  # why not'));
    await hasStates(tab, 'edited', 'input_changed', 'fresh');
    await expect(mark(tab, 1)).toHaveText('stale', { useInnerText: true });
    await mark(tab, 1).hover();
    await expect(mark(tab, 1).getByText('rate changed in “rates”')).toBeVisible();
    await expect(mark(tab, 0)).toHaveAttribute('title', /^Edited since it ran\. It took \d+ ms/);
  });

  await test.step('the states survive a reload', async () => {
    await expect.poll(() => project.read('__outputs__/x.py.ipynb')).toContain('other\\n');
    await tab.reload();
    await hasStates(tab, 'edited', 'input_changed', 'fresh');
  });

  await test.step('the menu runs only those, and then nothing', async () => {
    await page.menu.clickMenuItem('Run>Run stale cells');
    await tab.prints('', '20\n', 'other\n');
    await hasStates(tab, 'fresh', 'fresh', 'fresh');
    // Soon after a reload JupyterLab opens the URL's file once more, which closes the palette.
    await expect(async () => {
      await tab.command('apputils:activate-command-palette');
      const input = page.locator('.lm-CommandPalette-input');
      const active = page.locator('.lm-CommandPalette-item.lm-mod-active');
      await input.fill('Run stale cells', { timeout: 5000 });
      await expect(active).toContainText('Run stale', { timeout: 5000 });
      await active.click({ timeout: 5000 });
    }).toPass();
    await expect(page.getByText('Every output is up to date.')).toBeVisible();
    expect(await counts(tab)).toBe('[4]:[5]:[3]:');
  });

  await test.step('after a restart, a mark runs what its cell needs, from the keyboard', async () => {
    await project.cli('restart', 'x.py');
    await hasStates(tab, 'earlier_kernel', 'earlier_kernel', 'earlier_kernel');
    await mark(tab, 1).focus();
    await page.keyboard.press('Enter');
    await hasStates(tab, 'fresh', 'fresh', 'earlier_kernel');
  });

  await test.step('with the setting, a save runs them', async () => {
    await tab.set('runStaleOnSave', true);
    project.write('x.py', text(`3\n${waitFor('go')}`, '1 / 0'));
    await hasStates(tab, 'running', 'queued', 'queued');
    project.write('go', '');
    await hasStates(tab, 'fresh', 'fresh', 'failed');
    await tab.prints('', '30\n', 'ZeroDivisionError');
  });
});

test('the status item, the cursor toggle and the outputs-only view fit a narrow dark page', async ({
  tab,
  project,
  page,
  server
}) => {
  await page.setViewportSize({ width: 700, height: 700 });
  project.write("it's.py", script('a = 1', 'print(a)', 'print("last")'));
  await tab.open("it's.py");
  await tab.command('application:toggle-left-area');
  await project.cli('run', "it's.py");
  const status = page.locator('.jp-Bridge-status');
  await expect(status).toHaveText('Bridge');

  const query = new URLSearchParams({ path: project.path("it's.py"), client: '<b>vim</b>' });
  // Node hangs up once a response is garbage, so this one is held until the editor leaves.
  const editor = await fetch(`${server.url}/jupyter-bridge/v1/events?${query}`, {
    headers: { Authorization: `token ${server.token}` }
  });
  await expect(status).toHaveText('Bridge: 1 editor');
  await tab.command('apputils:change-theme', { theme: 'JupyterLab Dark' });
  await expect(page.locator('body')).toHaveAttribute('data-jp-theme-light', 'false');
  await expect(page.locator('#jupyterlab-splash')).toHaveCount(0);

  const panel = page.locator('.jp-Bridge-connection');
  await status.focus();
  await page.keyboard.press('Enter');
  await expect(panel).toBeInViewport({ ratio: 1 });
  await expect(panel.locator('li')).toHaveText(['<b>vim</b>']);
  await expect(panel).toContainText(`jupyter-bridge run 'it'\\''s.py'`);
  await expect(panel).toContainText(
    `jupyter-bridge connect --ssh HOST:${server.root}/${project.name}`
  );
  expect(await panel.evaluate(node => getComputedStyle(node).backgroundColor)).toBe(
    'rgb(33, 33, 33)'
  );

  const active = () =>
    page.evaluate(() => window.jupyterapp.shell.currentWidget.content.activeCellIndex);
  await project.sync("it's.py", undefined, 'vim', { line: 1 });
  expect(await active()).toBe(0);
  await expect(panel.getByRole('checkbox')).toBeFocused();
  await page.keyboard.press('Space');
  await project.sync("it's.py", undefined, 'vim', { line: 5 });
  expect(await active()).toBe(0);
  await page.keyboard.press('Escape');
  await expect(panel).toHaveCount(0);
  await expect(status).toBeFocused();
  await editor.body.cancel();
  await expect(status).toHaveText('Bridge');

  await page.menu.clickMenuItem('View>Show outputs only');
  await tab.reload();
  await expect(tab.output(1)).toHaveText(/1/);
  await expect(tab.cell(1).locator('.cm-content')).toBeHidden();
  project.write("it's.py", script('a = 2', 'print(a)', 'print("last")'));
  await expect(mark(tab, 1)).toBeInViewport({ ratio: 1 });
  await tab.panel.locator('[data-command="jupyter-bridge:toggle-outputs-only"]').click();
  await expect(tab.cell(1).locator('.cm-content')).toBeVisible();
});
