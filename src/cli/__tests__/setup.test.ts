/** What `npm test` does on a machine that lacks the programs which tests drive. */

import { spawnSync } from 'node:child_process';
import * as fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';

const SCRIPTS = path.resolve(__dirname, '../../../scripts');
let bin;
beforeEach(() => (bin = fs.mkdtempSync(path.join(os.tmpdir(), 'bridge-bin-'))));
afterEach(() => fs.rmSync(bin, { recursive: true }));

/** On a PATH that has only `present`, as the user with this id. */
function provide(present: string[], uid: number, env = {}) {
  present.forEach(name => fs.writeFileSync(path.join(bin, name), ''));
  const program = `process.getuid = () => ${uid};
    const { main } = await import('./support/process.mjs');
    const { providePrograms } = await import('./support/programs.mjs');
    main(async () => console.log('without', (await providePrograms()).join()));`;
  const options = { cwd: SCRIPTS, env: { PATH: bin, ...env }, encoding: 'utf8' } as const;
  return spawnSync(process.execPath, ['--input-type=module', '-e', program], options);
}

test('without root, it names the tests that it leaves out, and what to install', () => {
  const { status, stdout } = provide(['apt-get', 'chromium', 'git', 'curl', 'vim'], 1000);
  expect(status).toBe(0);
  expect(stdout).toMatch(/left out:[^]*Neovim's plugin \(no nvim\)\n.*Emacs's plugin/);
  expect(stdout).toMatch(/apt-get install openssh-server .* neovim emacs-nox\n/);
  expect(stdout).toMatch(/without ssh,slurm,nvim,emacs\n$/);
});

test('in CI it leaves none out', () => {
  const { status, stdout, stderr } = provide(['chromium'], 1000, { CI: 'true' });
  expect([status, stdout]).toEqual([1, '']);
  expect(stderr).toMatch(/missing: ssh, slurm, git, curl, nvim, vim, emacs/);
});

test('as root it installs what is missing, and only that', () => {
  const apt = `#!/bin/sh\necho "$@" >> "${bin}/asked"\n: > "${bin}/nvim"\n`;
  fs.writeFileSync(path.join(bin, 'apt-get'), apt, { mode: 0o755 });
  const { stdout } = provide(['chromium', 'git', 'curl', 'vim', 'emacs'], 0);
  expect(fs.readFileSync(path.join(bin, 'asked'), 'utf8')).toMatch(
    /^update .*\ninstall .*recommends openssh-server openssh-client procps slurm.* neovim\n$/
  );
  expect(stdout).toMatch(/without ssh,slurm\n$/);
});
