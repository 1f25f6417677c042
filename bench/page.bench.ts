/** From an edit or a command to the painted page. */

import type { Page } from '@playwright/test';

import { DeltaSender } from '../src/client/http/deltas';
import { Client } from '../src/lsp/__tests__/client';
import { expect, ipynb, test } from '../ui-tests/support';
import { Project } from '../ui-tests/support/project';
import { Server } from '../ui-tests/support/server';
import { Tab } from '../ui-tests/support/tab';
import { compare, sample } from './support/figures';
import { cells, scriptOf } from './support/notebooks';
import { untilDrawn, untilPainted } from './support/paint';
import { post } from './support/post';

const EDITED = '.jp-Cell[data-windowed-list-index="1"] .cm-content';

let marks = 0;
const nextMark = (): string => `mark_${++marks}_`;
const withMark = (sources: string[], mark: string): string[] =>
  sources.with(1, `# ${mark}\n${sources[1]}`);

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

  test(`sync and save, ${size}`, async ({ tab, project, page, server, context }) => {
    project.write('x.py', scriptOf(withMark(sources, '')));
    await (await tab.open('x.py')).kernelIdle();
    await untilDrawn(page);
    const sender = new DeltaSender();
    const sync = () => {
      const mark = nextMark();
      const text = scriptOf(withMark(sources, mark));
      const body = { path: project.path('x.py'), text, client: 'editor' };
      const address = { url: `${server.url}/`, token: server.token };
      return untilPainted(page, EDITED, mark, async () => {
        await sender.command(address, 'sync', body);
      });
    };
    const [synced, direct] = await sample([sync, () => directEdit(page)]);
    compare(`Sync to painted cell, ${size}`, synced, ['direct edit', direct], { within: 1.5 });
    await project.sync('x.py', undefined, 'editor', { discard: true });

    const saves = (page: Page, folder: Project, name: string, text: (all: string[]) => string) => {
      return () => {
        const mark = nextMark();
        const content = text(withMark(sources, mark));
        return untilPainted(page, EDITED, mark, () => folder.write(name, content));
      };
    };
    const [ours] = await sample([saves(page, project, 'x.py', scriptOf)]);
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
      const theirSaves = saves(other.page, folder, 'x.ipynb', notebook);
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

test('execute', async ({ tab, project, page, server }) => {
  const code = 'count = vars().setdefault("counts", []); count += [0]; print(f"<{len(count)}>")';
  project.write('x.py', scriptOf(cells(50).with(1, code)));
  await (await tab.open('x.py')).kernelIdle();
  const output = '.jp-Cell[data-windowed-list-index="1"] .jp-OutputArea';
  let runs = 0;
  const body = JSON.stringify({ path: project.path('x.py'), cells: [1] });
  const native = () => {
    const began = performance.timeOrigin + performance.now();
    void window.jupyterapp.commands.execute('notebook:run-cell');
    return began;
  };
  const [ours, theirs] = await sample(
    [
      () => untilPainted(page, output, `<${++runs}>`, () => post(server, 'execute', body)),
      () => untilPainted(page, output, `<${++runs}>`, () => page.evaluate(native))
    ],
    { rounds: 30, pauseMs: 400 }
  );
  compare('Execute to painted output, 50 cells', ours, ['native run', theirs], { within: 1.5 });
});

test('keystroke', async ({ tab, project, page, server }) => {
  project.write('x.py', scriptOf(withMark(cells(50), '')));
  await (await tab.open('x.py')).kernelIdle();
  const client = new Client(server.executable('jupyter-bridge'), { env: server.env });
  const buffer = (await client.initialize()).open(project.file('x.py'));
  await expect(page.locator('.jp-Bridge-status')).toContainText('1 editor');
  let typed = '';
  const key = (round: number) => {
    const letter = 'abcdefghijklmnopqrstuvwxyz'[round % 26];
    const at = { line: 8, character: 2 + typed.length };
    typed += letter;
    const press = () => buffer.change([{ range: { start: at, end: at }, text: letter }]);
    return untilPainted(page, EDITED, `# ${typed}`, () => void press());
  };
  const [ours, direct] = await sample([key, () => directEdit(page)]);
  await client.quit();
  const work = 'Keystroke in an LSP client to painted cell, 50 cells';
  compare(work, ours, ['direct edit', direct], { within: 3, at: 0.95 });
});
