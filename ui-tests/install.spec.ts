import { execFileSync } from 'node:child_process';
import * as fs from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';

import { isLeftOut } from '../src/cli/__tests__/programs';
import { Sshd } from '../src/cli/__tests__/sshd';
import { expect, script, test as base } from './support';
import { Server } from './support/server';

const test = base.extend({
  // This machine runs no Jupyter: the object only lends its folders and its environment.
  // eslint-disable-next-line no-empty-pattern
  server: async ({}, use) => {
    const laptop = new Server('BRIDGE_TEST_TOOL_VENV');
    await use(laptop);
    fs.rmSync(laptop.home, { recursive: true, force: true });
  },
  sshd: async ({ project }, use) => {
    const sshd = await new Sshd(indexSettings()).start();
    await use(sshd);
    await project.cli('disconnect', '--stop');
    await sshd.dispose();
  }
});

/** The remote user reaches the package index as this one does, and shares its caches. */
function indexSettings() {
  const own = Object.entries(process.env).filter(([name]) =>
    /^(PIP_|UV_|SSL_CERT_|REQUESTS_CA_)|_PROXY$/i.test(name)
  );
  const [XDG_CACHE_HOME, XDG_CONFIG_HOME] = ['.cache', '.config'].map(n => join(homedir(), n));
  return { XDG_CACHE_HOME, XDG_CONFIG_HOME, ...Object.fromEntries(own) };
}

test.skip(isLeftOut('ssh'));

test('from a bare Python to a plot in the page, and on after an edit to a module', async ({
  page,
  project,
  sshd
}) => {
  test.setTimeout(480_000);
  const bare = join(sshd.home, 'bare');
  execFileSync(project.server.executable('python'), ['-m', 'venv', '--without-pip', bare]);
  sshd.write('work/.keep', '');
  project.write('helpers.py', 'HEIGHT = 3\n');
  const plot =
    'import plotly.graph_objects as go\ngo.Figure(go.Bar(y=[HEIGHT], text=[f"h={HEIGHT}"]))';
  project.write('a.py', script('from helpers import HEIGHT', plot));

  const flags = ['--ssh=remote:work', '-F', sshd.config, '--python', join(bare, 'bin/python')];
  expect((await project.json('connect', ...flags)).error.hint).toContain('--install');
  const connected = await project.cli('connect', ...flags, '--install');
  expect(connected).toMatchObject({ status: 0, stderr: expect.stringContaining('Installing') });
  expect(fs.readdirSync(join(sshd.home, 'work'))).toEqual(['.keep']);

  await page.mainFrame().goto((await project.json('open', 'a.py', '--no-browser')).link);
  await expect(page.locator('.jp-Cell')).toHaveCount(2);
  expect(await project.cli('run', 'a.py')).toMatchObject({ status: 0 });
  await expect(page.locator('.bartext')).toHaveText('h=3');

  project.write('helpers.py', 'HEIGHT = 5\n');
  expect(await project.cli('run', 'a.py', '--stale')).toMatchObject({ status: 0 });
  await expect(page.locator('.bartext')).toHaveText('h=5');

  // What is installed is found again, with no flag.
  await project.cli('disconnect');
  expect(await project.json('connect', ...flags.slice(0, 3))).toMatchObject({ started: true });
});
