import { expect, script, test, waitFor } from './support';

test("an agent's commands and a tab take turns on one notebook", async ({ tab, project, page }) => {
  const slow = `print("before", flush=True)\n${waitFor('go')}\nprint("after", total)`;
  project.write('x.py', script('total = 1', slow));
  const hosts = async () => (await project.server.api('status')).hosts.map(({ kind }) => kind);

  const { run } = await project.json('run', 'x.py', '--no-wait');
  expect(await hosts()).toEqual(['headless']);
  await test.step('a tab that opens in mid-run shows the run', async () => {
    await tab.open('x.py');
    await tab.prints('', 'before\n');
    expect(await tab.each('running')).toEqual([false, true]);
    project.write('go', '');
    expect(await project.json('runs', 'x.py', 'wait', run)).toMatchObject({ status: 'ok' });
    await tab.prints('', 'before\nafter 1\n');
  });

  await test.step('the user and the agent share the kernel and the file', async () => {
    await tab.type(0, '0');
    await page.keyboard.press('Shift+Enter');
    await tab.save();
    await expect(tab.prompt(0)).toHaveText('[3]:');
    expect((await project.cli('exec', 'x.py', 'total')).stdout).toBe('10\n');
    await project.cli('edit', 'x.py', 'insert', '--source', 'print(input("Name? "))');
    await tab.shows('total = 10', slow, 'print(input("Name? "))');
    const answered = await project.start(['run', 'x.py', '--stale'], 'Ada\n').done;
    expect(answered).toMatchObject({ status: 0, stdout: 'before\nafter 10\nAda\n' });
    await expect(tab.output(2)).toContainText('Name?  Ada');
    await expect(page.locator('.jp-Stdin')).toHaveCount(0);
  });

  await test.step('a fresh run leaves the page and its kernel alone', async () => {
    const fresh = await project.json('run', 'x.py', '--fresh', '--cell', 1);
    expect(fresh.cells.map(cell => cell.execution_count)).toEqual([1, 2]);
    await expect(tab.prompt(0)).toHaveText('[3]:');
    await project.cli('edit', 'x.py', 'clear-outputs', '--cell', 2);
    await tab.prints('', 'before\nafter 10\n', '');
  });

  await test.step('edits that the user discards do not run when the tab has gone', async () => {
    await tab.type(0, '0');
    await tab.begin('application:close');
    await tab.dialog.getByRole('button', { name: 'Discard' }).click();
    await expect(tab.panel).toHaveCount(0);
    await page.mainFrame().goto('about:blank');
    await expect.poll(hosts).toEqual(['headless']);
    const { stdout } = await project.cli('run', 'x.py', '--cell', ':2');
    expect(stdout).toBe('before\nafter 10\n');
  });
});
