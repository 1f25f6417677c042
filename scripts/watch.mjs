/** Rebuild the command and the extension whenever their sources change. */

import { readdirSync, statSync } from 'node:fs';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { installPackages } from './support/assets.mjs';
import { inRoot, main, node } from './support/process.mjs';

const FOLDERS = ['src', 'style', 'schema'];
/** Not the swap, lock and backup files that editors put beside them. */
const SOURCE = /^[^.].*\.(ts|js|json|css|py|md)$/;
const POLL_MS = 200;

/**
 * A text that changes with any source under `folder`. It is polled because, on Linux, Node's
 * recursive `watch` loses a file once an editor has saved it by renaming.
 */
function stateOf(folder) {
  const entries = readdirSync(folder, { withFileTypes: true }).map(entry => {
    const file = path.join(folder, entry.name);
    if (entry.isDirectory()) return entry.name === '__tests__' ? '' : stateOf(file);
    if (!SOURCE.test(entry.name)) return '';
    const { mtimeMs, size, ino } = statSync(file);
    return `${file} ${mtimeMs} ${size} ${ino}\n`;
  });
  return entries.join('');
}

/** Resolves to the state of the sources, once that is not `old`. */
async function changeFrom(old) {
  for (; ; await sleep(POLL_MS)) {
    try {
      const state = FOLDERS.map(folder => stateOf(inRoot(folder))).join('');
      if (state !== old) return state;
    } catch (error) {
      // A save or a checkout is under way.
      if (error.code !== 'ENOENT') throw error;
    }
  }
}

main(async () => {
  await installPackages();
  for (let state; ;) {
    state = await changeFrom(state);
    try {
      await node(['scripts/build-cli.mjs']);
      console.log('Built the command.');
      await node(['scripts/build-lab.mjs', '--development'], { stdio: ['ignore', 'pipe', 2] });
      console.log('Built the page: reload it.');
    } catch (error) {
      console.error(error.message);
    }
  }
});
