/** The programs that some tests drive, and that neither npm nor pip can install. */

import { existsSync } from 'node:fs';
import { hasBrowser, onPath } from './browser.mjs';
import { Problem, run } from './process.mjs';

const hasSshd = () => ['/usr/sbin/sshd', '/usr/local/sbin/sshd'].some(existsSync);

/** By the name under which tests ask `isLeftOut`. `packages` are Debian's. */
const PROGRAMS = {
  browser: {
    isPresent: hasBrowser,
    packages: ['chromium-headless-shell', 'fonts-dejavu-core'],
    tests: 'the browser suite, unless Playwright can download Chromium'
  },
  ssh: {
    isPresent: () => hasSshd() && onPath('ssh') && onPath('ps'),
    packages: ['openssh-server', 'openssh-client', 'procps'],
    tests: 'the tests over SSH'
  },
  slurm: {
    isPresent: () => process.getuid?.() === 0 && existsSync('/usr/sbin/slurmd') && onPath('sbatch'),
    packages: ['slurmctld', 'slurmd', 'slurm-client', 'munge', 'util-linux'],
    tests: 'the tests on Slurm and in a container, which take root'
  },
  git: { packages: ['git'], tests: 'the tests in git projects, and those against the release' },
  curl: { packages: ['curl'], tests: 'the examples of docs/api.md' },
  nvim: {
    isPresent: () => process.env.BRIDGE_TEST_NVIM || onPath('nvim'),
    packages: ['neovim'],
    tests: "Neovim's plugin"
  },
  vim: { packages: ['vim'], tests: "Vim's plugin" },
  emacs: { packages: ['emacs-nox'], tests: "Emacs's plugin" }
};

const missing = () =>
  Object.keys(PROGRAMS).filter(name => !(PROGRAMS[name].isPresent ?? onPath)(name));
const packagesOf = names => names.flatMap(name => PROGRAMS[name].packages);

/**
 * Install what is missing, which takes root and apt. Resolves to the names of those that are still
 * missing, having said which tests that leaves out. In CI, none may be.
 */
export async function providePrograms() {
  if (missing().length && process.getuid?.() === 0 && onPath('apt-get')) {
    await install(packagesOf(missing())).catch(error => console.error(error.message));
  }
  const names = missing();
  if (!names.length) return names;
  const fix = `On Debian: sudo apt-get install ${packagesOf(names).join(' ')}`;
  if (process.env.CI) {
    throw new Problem(`CI leaves no test out, and these are missing: ${names.join(', ')}.\n${fix}`);
  }
  const lines = names.map(name => `  ${PROGRAMS[name].tests} (no ${name})`);
  console.log(`==> These tests are left out:\n${lines.join('\n')}\n${fix}`);
  return names;
}

async function install(packages) {
  console.log(`==> Installing ${packages.join(', ')}`);
  const env = { ...process.env, DEBIAN_FRONTEND: 'noninteractive' };
  const options = { env, stdio: ['ignore', 'ignore', 'inherit'] };
  await run('apt-get', ['update', '-qq'], options);
  await run('apt-get', ['install', '-y', '-qq', '--no-install-recommends', ...packages], options);
}
