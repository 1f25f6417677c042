/** The page, across an upgrade from the release. `release-tests` covers the rest. */

import { join } from 'node:path';
import { expect, script, test } from './support';

test.skip(!process.env.BRIDGE_TEST_RELEASE_VENV);
test.use({ ownServer: {} });

const offered = tab =>
  tab.page.evaluate(() => {
    const app = window.jupyterapp;
    return [...app.listPlugins(), ...app.commands.listCommands()].filter(id => /bridge/.test(id));
  });

async function restartWith(server, venv) {
  await server.stop();
  server.use(venv);
  await server.start();
}

test("the release's outputs and kept conflicts show in today's page", async ({
  newTab,
  project,
  server
}) => {
  await restartWith(server, 'BRIDGE_TEST_RELEASE_VENV');
  const html = 'from IPython.display import HTML\nHTML("<b style=\'position: fixed\'>bold</b>")';
  project.write('x.py', script('a = 1', html));
  const old = await (await newTab()).open('x.py');
  const names = await offered(old);
  expect(names).toContain('jupyter-bridge:run-stale');
  await project.cli('run', 'x.py');
  await old.type(0, '0');
  project.write('x.py', script('a = 2', html));
  await expect(old.notice).toContainText('a = 10');
  const runs = () => server.api(`runs?path=${project.path('x.py')}`);
  await expect.poll(runs).toMatchObject({ runs: [{ stored: true }] });
  await old.page.close();

  await restartWith(server, 'BRIDGE_TEST_VENV');
  const tab = await (await newTab()).open('x.py');
  await expect(tab.notice).toContainText('a = 10');
  // An output that is no longer trusted would lose this style.
  await expect(tab.output(1).locator('b')).toHaveCSS('position', 'fixed');
  await expect(tab.cell(0)).toHaveAttribute('data-bridge-state', 'edited');
  expect(await offered(tab)).toEqual(expect.arrayContaining(names));
});

test("today's page and the release's headless host share a notebook", async ({ tab, project }) => {
  project.program = join(process.env.BRIDGE_TEST_RELEASE_VENV, 'bin/jupyter-bridge');
  project.write('x.py', script('print(1)', 'print(2)'));
  await project.start(['run', 'x.py', '--stdin'], script('print(1)', 'print(3)')).done;
  await tab.open('x.py');
  await tab.shows('print(1)', 'print(3)');
  await tab.prints('1\n', '3\n');

  await tab.type(0, '; print(4)');
  await tab.shiftEnter(0);
  await tab.prints('1\n4\n', '3\n');
  await tab.save();
  await tab.page.close();
  expect((await project.cli('run', 'x.py', '--cell', 1)).stdout).toBe('2\n');
  const { cells } = await project.json('show', 'x.py');
  expect(cells.map(({ outputs }) => outputs[0].text)).toEqual(['1\n4\n', '2\n']);
});
