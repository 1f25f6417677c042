/** The page's rows, with the last release taking turns. Times of different days do not compare. */

import { test } from '../ui-tests/support';
import { Project } from '../ui-tests/support/project';
import { Server } from '../ui-tests/support/server';
import { Tab } from '../ui-tests/support/tab';
import { COUNTING, runs, saves, syncs, typist, withMark } from './support/actions';
import { compare, sample } from './support/figures';
import { cells, scriptOf } from './support/notebooks';
import { untilDrawn } from './support/paint';

const released = test.extend({
  /** Gives the page and the project of each version, with these cells open. */
  open: async ({ tab, project, browser }, use) => {
    const server = await new Server('BRIDGE_TEST_RELEASE_VENV').start();
    const [old, context] = [new Project(server), await browser.newContext()];
    const sides = [
      [tab, project],
      [new Tab(await context.newPage(), old), old]
    ];
    await use(async sources => {
      for (const [each, folder] of sides) {
        folder.write('x.py', scriptOf(sources));
        await (await each.open('x.py')).kernelIdle();
        await untilDrawn(each.page);
      }
      return sides.map(([{ page }, folder]) => [page, folder]);
    });
    await context.close();
    await server.dispose();
  }
});

async function level(work: string, ways: ((round: number) => Promise<number>)[], pauseMs = 200) {
  const [ours, theirs] = await sample(ways, { pauseMs });
  compare(work, ours, ['version 0.1.0', theirs], { within: 1.1 });
}

for (const count of [50, 1000]) {
  const size = `${count.toLocaleString('en')} cells`;

  released(`save and sync, ${size}`, async ({ open }) => {
    const sources = cells(count);
    const sides = await open(withMark(sources, ''));
    const each = action => sides.map(side => action(...side, sources));
    await level(`File saved to painted cell, ${size}`, each(saves));
    await level(`Sync to painted cell, ${size}`, each(syncs));
  });
}

released('execute', async ({ open }) => {
  const ways = (await open(COUNTING)).map(side => runs(...side).execute);
  await level('Execute to painted output, 50 cells', ways, 400);
});

released('keystroke', async ({ open }) => {
  const sides = await open(withMark(cells(50), ''));
  const typists = await Promise.all(sides.map(side => typist(...side)));
  const keys = typists.map(({ key }) => key);
  await level('Keystroke in an LSP client to painted cell, 50 cells', keys);
  await Promise.all(typists.map(({ quit }) => quit()));
});
