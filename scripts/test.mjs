/**
 * Set up and run every test. `npm test -- SUITE [ARGUMENTS]` runs one suite and passes the
 * arguments to its runner.
 */

import { buildAssets } from './support/assets.mjs';
import { findBrowser } from './support/browser.mjs';
import { main, Problem, runAll, tool } from './support/process.mjs';
import { buildWheel, python, setUpVenv, VENV, wheelVenv } from './support/python.mjs';

const SUITES = {
  jest: args => tool('jest', 'jest', args),
  pytest: args => python(VENV, ['-m', 'pytest', ...args]),
  browser: testInBrowser
};

/** These tests see the product as a user does: installed from the wheel. */
async function testInBrowser(args) {
  const browser = await findBrowser();
  const wheel = await buildWheel();
  const [plain, neighbours] = await Promise.all([
    wheelVenv('test-venv', wheel, ['notebook', 'matplotlib', 'pandas', 'ipywidgets']),
    wheelVenv('neighbours-venv', wheel, ['jupytext', 'jupyter-collaboration'])
  ]);
  const env = {
    ...process.env,
    BRIDGE_TEST_BROWSER: browser,
    BRIDGE_TEST_VENV: plain,
    BRIDGE_TEST_NEIGHBOURS_VENV: neighbours
  };
  const command = ['test', '-c', 'ui-tests/playwright.config.ts', ...args];
  await tool('@playwright/test', 'playwright', command, { env });
}

main(async ([only, ...args]) => {
  const names = Object.keys(SUITES).filter(name => !only || name === only);
  if (!names.length) {
    throw new Problem(`No suite is called ${only}. Choose from ${Object.keys(SUITES).join(', ')}.`);
  }
  await Promise.all([buildAssets(), setUpVenv(['tour', 'dev'])]);
  await runAll(Object.fromEntries(names.map(name => [name, () => SUITES[name](args)])));
});
