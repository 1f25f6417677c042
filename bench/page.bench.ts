/** From an edit or a command to the painted page. */

import type { Page } from '@playwright/test';

import { expect, ipynb, test } from '../ui-tests/support';
import { Project } from '../ui-tests/support/project';
import { Server } from '../ui-tests/support/server';
import { Tab } from '../ui-tests/support/tab';
import {
  COUNTING,
  EDITED,
  nextMark,
  runs,
  saves,
  syncs,
  typist,
  withMark
} from './support/actions';
import { compare, sample } from './support/figures';
import { cells, scriptOf } from './support/notebooks';
import { untilDrawn, untilPainted } from './support/paint';

/** With its language, as JupyterLab saves it. Without, cells are first drawn with no colours. */
function savedNotebook(sources: string[]): string {
  const notebook = JSON.parse(ipynb(...sources));
  notebook.metadata.language_info = { name: 'python' };
  return JSON.stringify(notebook, null, 1);
}

/** The same edit as the others make, on the page's own model. It is taken back afterwards. */
async function directEdit(page: Page): Promise<number> {
  const mark = nextMark();
  const edit = ([mark, undo]: [string, boolean]) => {
    const cell = window.jupyterapp.shell.currentWidget.model.sharedModel.cells[1];
    const began = performance.timeOrigin + performance.now();
    cell.updateSource(2, undo ? 2 + mark.length : 2, undo ? '' : mark);
    return began;
  };
  const took = await untilPainted(page, EDITED, mark, () => page.evaluate(edit, [mark, false]));
  await page.evaluate(edit, [mark, true]);
  return took;
}

for (const count of [50, 1000]) {
  const sources = cells(count);
  const size = `${count.toLocaleString('en')} cells`;

  test(`sync and save, ${size}`, async ({ tab, project, page, context }) => {
    project.write('x.py', scriptOf(withMark(sources, '')));
    await (await tab.open('x.py')).kernelIdle();
    await untilDrawn(page);
    const sync = syncs(page, project, sources);
    const [synced, direct] = await sample([sync, () => directEdit(page)]);
    compare(`Sync to painted cell, ${size}`, synced, ['direct edit', direct], { within: 1.5 });
    await project.sync('x.py', undefined, 'editor', { discard: true });

    const [ours] = await sample([saves(page, project, sources)]);
    await page.mainFrame().goto('about:blank');

    const peer = await new Server('BENCH_COLLABORATION').start();
    try {
      const folder = new Project(peer);
      const notebook = (all: string[]) => ipynb(...all);
      folder.write('x.ipynb', notebook(sources));
      const other = new Tab(await context.newPage(), folder);
      await other.visit(`lab/tree/${folder.path('x.ipynb')}`);
      await expect(other.cell(1)).toBeVisible();
      await other.kernelIdle();
      // It saves the kernel's metadata first, and would write over a change made meanwhile.
      await expect.poll(() => folder.read('x.ipynb')).toContain('language_info');
      await untilDrawn(other.page);
      const theirSaves = saves(other.page, folder, sources, 'x.ipynb', notebook);
      const [theirs] = await sample([theirSaves], { rounds: 15, warmUp: 1, pauseMs: 1000 });
      const beside: [string, number[]] = ['jupyter-collaboration', theirs];
      compare(`File saved to painted cell, ${size}`, ours, beside, { faster: 10 });
    } finally {
      await peer.dispose();
    }
  });

  test(`open, ${size}`, async ({ tab, project, page }) => {
    await tab.browse();
    const opens = (extension: string, factory: string, text: (all: string[]) => string) => {
      return async () => {
        const mark = nextMark();
        project.write(mark + extension, text(withMark(sources, mark)));
        const open = (args: object) => {
          const began = performance.timeOrigin + performance.now();
          void window.jupyterapp.commands.execute('docmanager:open', args);
          return began;
        };
        const args = { path: project.path(mark + extension), factory };
        const took = await untilPainted(page, EDITED, mark, () => page.evaluate(open, args));
        await tab.kernelIdle();
        await page.evaluate(() => window.jupyterapp.shell.currentWidget.dispose());
        await project.server.shutDownKernels();
        return took;
      };
    };
    const [ours, theirs] = await sample(
      [opens('.py', 'Script Notebook', scriptOf), opens('.ipynb', 'Notebook', savedNotebook)],
      { rounds: count > 50 ? 11 : 31, warmUp: 1, pauseMs: 500 }
    );
    compare(`Opening a script, ${size}`, ours, ['the same `.ipynb`', theirs], { within: 1 });
  });
}

test('execute', async ({ tab, project, page }) => {
  project.write('x.py', scriptOf(COUNTING));
  await (await tab.open('x.py')).kernelIdle();
  const { execute, native } = runs(page, project);
  const [ours, theirs] = await sample([execute, native], { rounds: 30, pauseMs: 400 });
  compare('Execute to painted output, 50 cells', ours, ['native run', theirs], { within: 1.5 });
});

test('keystroke', async ({ tab, project, page }) => {
  project.write('x.py', scriptOf(withMark(cells(50), '')));
  await (await tab.open('x.py')).kernelIdle();
  const { key, quit } = await typist(page, project);
  const [ours, direct] = await sample([key, () => directEdit(page)]);
  await quit();
  const work = 'Keystroke in an LSP client to painted cell, 50 cells';
  compare(work, ours, ['direct edit', direct], { within: 3, at: 0.95 });
});
