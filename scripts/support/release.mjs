/** The released commit, built from this repository's history, for the tests that hold us to it. */

import { spawnSync } from 'node:child_process';
import * as fs from 'node:fs';
import path from 'node:path';
import { inRoot, Problem, ROOT, run } from './process.mjs';
import { createVenv, pipInstall } from './python.mjs';
import { step } from './stamps.mjs';

const RELEASE = 'd0619410e7a8de8521b2f6c9d121a4d867c36c3e';

/** Resolves to an environment that has it installed; outside CI, to null if git lacks the commit. */
export async function releaseVenv() {
  const git = (...args) => spawnSync('git', args, { cwd: ROOT }).status === 0;
  if (!git('cat-file', '-e', RELEASE)) {
    const message = `The tests against the release need commit ${RELEASE}: git fetch --unshallow`;
    if (process.env.CI) throw new Problem(message);
    console.log(`==> Left out. ${message}`);
    return null;
  }
  const [source, venv] = [inRoot('.cache/release/source'), inRoot('.cache/release/venv')];
  await createVenv(venv);
  await step(
    'Building the release into .cache/release',
    path.join(venv, 'stamp'),
    () => RELEASE,
    async () => {
      const remove = () => fs.rmSync(source, { recursive: true, force: true });
      remove();
      await run('git', ['clone', '--quiet', '--shared', '--no-checkout', ROOT, source]);
      await run('git', ['-C', source, 'checkout', '--quiet', '--detach', RELEASE]);
      await pipInstall(venv, [source]);
      remove();
    }
  );
  return venv;
}
