/**
 * Set up and run every test. `npm test -- SUITE [ARGUMENTS]` runs one suite and passes the
 * arguments to its runner.
 */

import path from 'node:path';
import { buildAssets } from './support/assets.mjs';
import { findBrowser } from './support/browser.mjs';
import { inRoot, main, npm, Problem, runAll, tool } from './support/process.mjs';
import { providePrograms } from './support/programs.mjs';
import {
  buildWheel,
  packagesVenv,
  python,
  setUpVenv,
  toolVenv,
  VENV,
  wheelVenv
} from './support/python.mjs';
import { releaseVenv } from './support/release.mjs';
import { step } from './support/stamps.mjs';

const NEIGHBOURS = ['jupytext', 'jupyter-collaboration', 'jupyterhub', 'jupyter-kernel-gateway'];

/** Two kernels that lack our guard, and the last IPython and ipykernel before today's. */
const KERNELS = ['xeus-python', 'deno', 'ipython<9', 'ipykernel<7', 'ipywidgets', 'tqdm'];

/** These tests mostly wait. Those of one file share a server, and some a kernel. */
const IN_PARALLEL = ['--numprocesses=3', '--dist=loadfile'];

const SUITES = {
  jest: args => tool('jest', 'jest', args),
  pytest: args => python(VENV, ['-m', 'pytest', ...(args.length ? args : IN_PARALLEL)]),
  browser: testInBrowser,
  release: testAgainstRelease
};

/** The tests that need no program but Node and Python, and so run on every system. */
const PORTABLE = 'src/(script|notebook|reconcile|dataflow|host)/|client/__tests__/platform';

let browserEnv, releaseEnv;

async function testAgainstRelease(args) {
  const env = { ...process.env, ...(await releaseEnv) };
  if (!env.BRIDGE_TEST_RELEASE_VENV) return;
  await tool('jest', 'jest', ['-c', 'release-tests/jest.config.js', ...args], { env });
}

async function testInBrowser(args) {
  const env = await browserEnv;
  if (!env) return console.log('Left out, as there is no browser.');
  const command = ['test', '-c', 'ui-tests/playwright.config.ts', ...args];
  await tool('@playwright/test', 'playwright', command, { env });
}

/** The browser's tests see the product as a user does: installed from the wheel. */
async function prepareBrowser(args) {
  // With no windows or toolbars to draw, the shell takes a fifth less time.
  const watched = args.some(arg => /^--(headed|debug|ui)/.test(arg));
  const browser = await findBrowser(...(watched ? [] : ['chromium-headless-shell'])).catch(
    error => {
      if (!process.env.BRIDGE_TEST_WITHOUT.includes('browser')) throw error;
      console.error(error.message);
    }
  );
  if (!browser) return null;
  const wheel = await buildWheel();
  const [plain, neighbours, kernels, asTool, proxy] = await Promise.all([
    wheelVenv('test-venv', wheel, [
      'notebook',
      'matplotlib',
      'pandas',
      'polars',
      'ipywidgets',
      'tqdm'
    ]),
    wheelVenv('neighbours-venv', wheel, NEIGHBOURS),
    packagesVenv('kernels-venv', KERNELS),
    toolVenv(wheel),
    installHubProxy()
  ]);
  return {
    ...process.env,
    ...(await releaseEnv),
    BRIDGE_TEST_BROWSER: browser,
    BRIDGE_TEST_VENV: plain,
    BRIDGE_TEST_NEIGHBOURS_VENV: neighbours,
    BRIDGE_TEST_KERNELS_VENV: kernels,
    BRIDGE_TEST_TOOL_VENV: asTool,
    BRIDGE_TEST_HUB_PROXY: proxy
  };
}

/** Resolves to the script of JupyterHub's own proxy. Its namesake on PyPI cannot stream a reply. */
async function installHubProxy() {
  const folder = inRoot('.cache/hub-proxy');
  const wanted = 'configurable-http-proxy@5';
  await step(
    "Installing JupyterHub's proxy into .cache/hub-proxy",
    path.join(folder, 'stamp'),
    () => wanted,
    () =>
      npm(['install', '--prefix', folder, '--no-audit', '--no-fund', '--loglevel=error', wanted])
  );
  return path.join(folder, 'node_modules/configurable-http-proxy/bin/configurable-http-proxy');
}

main(async ([only, ...args]) => {
  if (only === 'portable') {
    await Promise.all([buildAssets(), setUpVenv(['tour', 'dev'])]);
    return runAll({
      jest: () => SUITES.jest([PORTABLE]),
      pytest: () => SUITES.pytest(['jupyter_bridge/tests/test_platforms.py'])
    });
  }
  const names = Object.keys(SUITES).filter(name => !only || name === only);
  if (!names.length) {
    throw new Problem(`No suite is called ${only}. Choose from ${Object.keys(SUITES).join(', ')}.`);
  }
  const without = await providePrograms();
  process.env.BRIDGE_TEST_WITHOUT = without.join();
  process.env.PYTHONPATH = inRoot('jupyter_bridge/tests/quick');
  await Promise.all([buildAssets(), setUpVenv(['tour', 'dev'])]);
  // These are prepared during the other suites. A failure is reported in its turn.
  if (names.includes('browser') || names.includes('release')) {
    releaseEnv = releaseVenv().then(venv => ({ BRIDGE_TEST_RELEASE_VENV: venv ?? '' }));
    releaseEnv.catch(() => {});
  }
  if (names.includes('browser')) {
    (browserEnv = prepareBrowser(args)).catch(() => {});
  }
  await runAll(Object.fromEntries(names.map(name => [name, () => SUITES[name](args)])));
  if (without.length) console.log(`Passed, less the tests that need: ${without.join(', ')}.`);
});
