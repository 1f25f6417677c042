import { execFile, execFileSync } from 'node:child_process';
import * as fs from 'node:fs';
import { homedir } from 'node:os';
import { delimiter, join } from 'node:path';
import { promisify } from 'node:util';

import { examplesOf, readPage } from '../src/cli/__tests__/pages';
import { isLeftOut } from '../src/cli/__tests__/programs';
import { Sshd } from '../src/cli/__tests__/sshd';
import { expect, script, test as base } from './support';
import { Editor } from './support/editors';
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
  project.write('helpers.py', 'HEIGHT = 3\n');
  const plot =
    'import plotly.graph_objects as go\ngo.Figure(go.Bar(y=[HEIGHT], text=[f"h={HEIGHT}"]))';
  project.write('a.py', script('from helpers import HEIGHT', plot));

  const flags = ['--ssh=remote:work', '-F', sshd.config, '--python', join(bare, 'bin/python')];
  const misspelt = await project.cli('connect', ...flags, '--install');
  expect(misspelt.stderr).toMatch(/^(?![^]*Installing)[^]*There is no folder/);
  sshd.write('work/.keep', '');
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

test('the tutorial, step by step', async ({ page, project, sshd }) => {
  test.skip(isLeftOut('nvim', 'git'));
  test.setTimeout(480_000);
  const { home, env: own } = project.server;
  const program = (name, code) =>
    fs.writeFileSync(project.file(name), `#!/bin/sh\n${code}\n`, { mode: 0o755 });
  program('ssh', `PATH="\${PATH#*:}" exec ssh -F '${sshd.config}' "$@"`);
  program('browser', 'printf %s "$1" > "$0.new" && mv "$0.new" "$0.url"');
  const PATH = project.file('.') + delimiter + own.PATH;
  const env = {
    ...own,
    ...indexSettings(),
    PATH,
    BROWSER: project.file('browser'),
    XDG_DATA_HOME: home
  };
  const steps = readPage('docs/tutorial.md').split(/^## /m);
  const step = async (n, folder = 'waves') =>
    (await promisify(execFile)('bash', examplesOf(steps[n]), { cwd: project.file(folder), env }))
      .stdout;
  const browse = async () => {
    await expect.poll(() => project.exists('browser.url'), { timeout: 400_000 }).toBe(true);
    await page.mainFrame().goto(project.read('browser.url'), { waitUntil: 'commit' });
    fs.rmSync(project.file('browser.url'));
  };
  const [plot, printed] = [page.locator('.jp-RenderedImage img'), page.locator('.jp-RenderedText')];

  await step(2, '.');
  const editor = new Editor('Neovim');
  try {
    expect((await Promise.all([step(3), browse()]))[0]).toMatch(/highest: 1\.00\n[^]*\.png/);
    const blue = await plot.getAttribute('src');

    await editor.start(project, 'waves/plot.py');
    await expect.poll(() => editor.get('status')).toContain('live');
    await editor.press('/plt.plot<CR>f)i, "r"<Esc>');
    await expect(page.locator('.jp-Cell').nth(2)).toContainText('plt.plot(values, "r")');
    await editor.press(':JupyterBridge<CR>');
    await expect(plot).not.toHaveAttribute('src', blue);
    await editor.press(':write<CR>');
    await expect.poll(() => project.read('waves/plot.py')).toContain('"r"');
    await editor.quit();
    expect(await step(4)).toMatch(/Installed the plugin[^]*\.png/);

    expect(await step(5)).toMatch(/stale \(shapes\.py changed\)[^]*highest: 0\.74\n/);
    await expect(printed).toHaveText('highest: 0.74');

    expect((await Promise.all([step(6), browse()]))[0]).toContain('highest: 0.74\n');
    await expect(plot).toBeVisible();
    expect(project.bytes('waves/wave.png')).toEqual(
      fs.readFileSync(join(sshd.home, 'waves/wave.png'))
    );
    const status = execFileSync('git', ['status', '--short'], { cwd: project.file('waves') });
    expect(`${status}`.replace('?? __pycache__/\n', '')).toBe(
      '?? plot.py\n?? shapes.py\n?? wave.png\n'
    );
  } finally {
    editor.child?.kill('SIGKILL');
    await step(7);
  }
  expect(sshd.records()).toEqual([]);
});
