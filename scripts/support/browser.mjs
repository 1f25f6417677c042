/** Finding a Chromium for the browser tests. */

import { existsSync } from 'node:fs';
import path from 'node:path';
import { Problem, tool, WINDOWS } from './process.mjs';

const NAMES = ['chromium', 'chromium-browser', 'google-chrome', 'google-chrome-stable', 'chrome'];

/**
 * The one that `BRIDGE_TEST_BROWSER` names, else one on the PATH, where `preferred` comes first,
 * else Playwright's own.
 */
export async function findBrowser(...preferred) {
  const named = process.env.BRIDGE_TEST_BROWSER;
  if (named) {
    const found = existsSync(named) ? path.resolve(named) : onPath(named);
    if (!found) {
      throw new Problem(`BRIDGE_TEST_BROWSER names ${named}, which does not exist.`);
    }
    return found;
  }
  return [...preferred, ...NAMES].map(onPath).find(Boolean) ?? download();
}

export function hasBrowser() {
  return !!process.env.BRIDGE_TEST_BROWSER || ['chromium-headless-shell', ...NAMES].some(onPath);
}

export function onPath(name) {
  return (process.env.PATH ?? '')
    .split(path.delimiter)
    .map(folder => path.resolve(folder, WINDOWS ? `${name}.exe` : name))
    .find(existsSync);
}

async function download() {
  const { chromium } = await import('@playwright/test');
  if (!existsSync(chromium.executablePath())) {
    console.log('==> Downloading Chromium');
    await tool('@playwright/test', 'playwright', ['install', '--no-shell', 'chromium']).catch(
      () => {
        throw new Problem(
          'The browser tests need Chromium, and Playwright could not download it.\n' +
            'Install it (on Debian: apt-get install chromium), or set BRIDGE_TEST_BROWSER to the ' +
            'path of a Chromium or Chrome.'
        );
      }
    );
  }
  return chromium.executablePath();
}
