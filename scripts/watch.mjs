/** Rebuild the command and the extension, with source maps, whenever their sources change. */

import { watch } from 'node:fs';
import { installPackages } from './support/assets.mjs';
import { inRoot, main, node } from './support/process.mjs';

main(async () => {
  await installPackages();
  let wanted = true;
  let wake = () => {};
  for (const folder of ['src', 'style', 'schema']) {
    watch(inRoot(folder), { recursive: true }, (_, file) => {
      if (file?.includes('__tests__')) return;
      wanted = true;
      wake();
    });
  }
  for (;;) {
    if (!wanted) await new Promise(resolve => (wake = resolve));
    wanted = false;
    try {
      await node(['scripts/build-cli.mjs']);
      await node(['scripts/build-lab.mjs', '--development'], { stdio: ['ignore', 'pipe', 2] });
      console.log('Built. Reload the page to see it.');
    } catch (error) {
      console.error(error.message);
    }
  }
});
