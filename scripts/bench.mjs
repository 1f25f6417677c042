/** Measure the built wheel beside its peers. `npm run bench -- WORD` runs the files that match. */

import path from 'node:path';
import { buildAssets } from './support/assets.mjs';
import { findBrowser } from './support/browser.mjs';
import { inRoot, main, tool } from './support/process.mjs';
import { buildWheel, createVenv, pipInstall, setUpVenv, wheelVenv } from './support/python.mjs';
import { releaseVenv } from './support/release.mjs';
import { step } from './support/stamps.mjs';

const PEERS = {
  COLLABORATION: ['jupyterlab', 'jupyter-collaboration'],
  JUPYTEXT: ['jupytext'],
  JCLI: ['jupyter-jcli']
};

async function peerVenv(name, packages) {
  const venv = inRoot('.cache/bench', name.toLowerCase());
  await createVenv(venv);
  await step(
    `Installing ${packages.join(' and ')}`,
    path.join(venv, 'stamp'),
    () => packages.join(),
    () => pipInstall(venv, packages)
  );
  return [`BENCH_${name}`, venv];
}

main(async args => {
  // A user's Python keeps its compiled modules.
  delete process.env.PYTHONDONTWRITEBYTECODE;
  await Promise.all([buildAssets(), setUpVenv(['tour', 'dev'])]);
  const [ours, ...peers] = await Promise.all([
    wheelVenv('bench/bridge', await buildWheel(), ['matplotlib', 'pandas']),
    ...Object.entries(PEERS).map(peer => peerVenv(...peer))
  ]);
  const env = {
    ...process.env,
    ...Object.fromEntries(peers),
    BRIDGE_TEST_BROWSER: await findBrowser(),
    BRIDGE_TEST_RELEASE_VENV: await releaseVenv(),
    BRIDGE_TEST_VENV: ours
  };
  const command = ['test', '-c', 'bench/playwright.config.ts', ...args];
  await tool('@playwright/test', 'playwright', command, { env });
});
