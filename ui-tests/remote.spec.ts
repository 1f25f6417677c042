import * as fs from 'node:fs';
import { dirname, join } from 'node:path';

import { isLeftOut } from '../src/cli/__tests__/programs';
import { kill, processes, Sshd, supervisorOf } from '../src/cli/__tests__/sshd';
import { expect, script, test as base, waitFor } from './support';
import { Server } from './support/server';
import { Tab } from './support/tab';

const test = base.extend({
  // This machine runs no Jupyter: the object only lends its folders and its environment.
  server: async ({ venv }, use) => {
    const laptop = new Server(venv);
    await use(laptop);
    fs.rmSync(laptop.home, { recursive: true, force: true });
  },
  sshd: async ({ project }, use) => {
    const sshd = await new Sshd().start();
    await use(sshd);
    await project.cli('disconnect');
    await sshd.dispose();
  }
});

test.skip(isLeftOut('ssh'));

const lines = (from, to) => Array.from({ length: to - from }, (_, n) => `${from + n}\n`).join('');

test('a run over SSH loses nothing when the tunnel is killed', async ({ page, project, sshd }) => {
  const config = { LabApp: { expose_app_in_browser: true, extension_manager: 'readonly' } };
  sshd.write('.jupyter/jupyter_lab_config.json', JSON.stringify(config));
  sshd.write(
    '.jupyter/lab/user-settings/@jupyterlab/apputils-extension/notification.jupyterlab-settings',
    JSON.stringify({ fetchNews: 'false', checkForUpdates: false })
  );
  const remote = dirname(sshd.write('work/data.txt', 'remote data'));
  const counting = [
    'for n in range(0, 50): print(n, flush=True)',
    waitFor('cut'),
    'for n in range(50, 100): print(n, flush=True)',
    'open("printed", "w").close()',
    waitFor('mended'),
    'for n in range(100, 150): print(n, flush=True)'
  ].join('\n');
  const reading = 'print(open("data.txt").read())';
  project.write('a.py', script(reading, counting));

  const python = project.server.executable('python');
  const flags = ['--ssh', 'remote:work', '--ssh-config', sshd.config, '--python', python];
  const { url, error } = await project.json('connect', ...flags);
  expect(error).toBeUndefined();

  // The local browser is started with a private page that leads to the forwarded port.
  const browser = join(project.server.home, 'browser');
  fs.writeFileSync(browser, `#!/bin/sh\nprintf %s "$1" > "$0.url"\n`, { mode: 0o755 });
  project.server.env.BROWSER = browser;
  const opening = project.start(['open', 'a.py', '--timeout', 150]);
  const given = () => fs.existsSync(`${browser}.url`) && fs.readFileSync(`${browser}.url`, 'utf8');
  await expect.poll(given).toMatch(/^http:.*sign-in\?code=/);
  const tab = new Tab(page, project);
  await page.mainFrame().goto(given(), { waitUntil: 'commit' });
  expect(await opening.done).toMatchObject({ status: 0 });
  expect(page.url()).toContain(url);

  expect(await project.cli('run', 'a.py', '--line', 2)).toMatchObject({ stdout: 'remote data\n' });
  const run = project.start(['run', 'a.py', '--cell', 1]);
  await expect.poll(() => run.stdout).toBe(lines(0, 50));
  await tab.prints('remote data\n', lines(0, 50));

  const [ssh] = sshd.clients();
  await sshd.stop();
  kill(ssh.pid);
  await expect.poll(() => run.stderr).toContain('connection dropped');
  sshd.write('work/cut', '');
  await expect.poll(() => fs.existsSync(join(remote, 'printed'))).toBe(true);
  expect(run.stdout).toBe(lines(0, 50));

  await sshd.start();
  await expect.poll(() => run.stdout).toBe(lines(0, 100));
  sshd.write('work/mended', '');
  expect(await run.done).toMatchObject({ status: 0, stdout: lines(0, 150) });
  await tab.prints('remote data\n', lines(0, 150));

  // A cell that the server's copy gains moves neither the cell that runs nor the error's line.
  sshd.write('work/a.py', script('extra = 1', reading, counting));
  project.write('a.py', script('1 / 0', counting));
  const failed = await project.cli('run', 'a.py', '--line', 2);
  expect(failed.stderr).toMatch(/a\.py:2: ZeroDivisionError.*\n$/);
  await tab.shows('extra = 1', '1 / 0', counting);

  const watch = project.start(['watch', '.']);
  await expect.poll(() => project.read('a.py')).toBe(script('extra = 1', '1 / 0', counting));
  await tab.type(0, '0');
  await tab.save();
  await expect.poll(() => project.read('a.py')).toBe(script('extra = 10', '1 / 0', counting));
  watch.child.kill('SIGINT');
  expect(await watch.done).toMatchObject({ status: 0, stdout: 'down a.py\ndown a.py\n' });

  const [server] = sshd.records();
  const kernels = processes().filter(({ parent }) => parent === server.pid);
  const ours = [server, ...kernels, ...sshd.clients(), ...sshd.sessions()].map(({ pid }) => pid);
  ours.push(await supervisorOf(url));
  expect(kernels).toHaveLength(1);
  expect((await project.cli('disconnect')).stdout).toContain('Stopped JupyterLab on remote');
  await expect.poll(() => processes().filter(({ pid }) => ours.includes(pid))).toEqual([]);
  expect(tab.errors).toEqual([]);
});
