/** What an editor does, each timed until the page shows it. */

import type { Page } from '@playwright/test';

import { DeltaSender } from '../../src/client/http/deltas';
import { Client } from '../../src/lsp/__tests__/client';
import { expect } from '../../ui-tests/support';
import type { Project } from '../../ui-tests/support/project';
import { cells, scriptOf } from './notebooks';
import { untilPainted } from './paint';
import { post } from './post';

export const EDITED = '.jp-Cell[data-windowed-list-index="1"] .cm-content';
const OUTPUT = '.jp-Cell[data-windowed-list-index="1"] .jp-OutputArea';

let marks = 0;
export const nextMark = (): string => `mark_${++marks}_`;
export const withMark = (sources: string[], mark: string): string[] =>
  sources.with(1, `# ${mark}\n${sources[1]}`);

export function syncs(page: Page, project: Project, sources: string[]) {
  const sender = new DeltaSender();
  const address = { url: `${project.server.url}/`, token: project.server.token };
  return () => {
    const mark = nextMark();
    const text = scriptOf(withMark(sources, mark));
    const body = { path: project.path('x.py'), text, client: 'editor' };
    return untilPainted(page, EDITED, mark, async () => {
      await sender.command(address, 'sync', body);
    });
  };
}

export function saves(
  page: Page,
  project: Project,
  sources: string[],
  name = 'x.py',
  textOf = scriptOf
) {
  return () => {
    const mark = nextMark();
    const text = textOf(withMark(sources, mark));
    return untilPainted(page, EDITED, mark, () => project.write(name, text));
  };
}

/** Its second cell prints how often it has run. */
export const COUNTING = cells(50).with(
  1,
  'count = vars().setdefault("counts", []); count += [0]; print(f"<{len(count)}>")'
);

/** Two ways to run that cell. */
export function runs(page: Page, project: Project) {
  let count = 0;
  const body = JSON.stringify({ path: project.path('x.py'), cells: [1] });
  const inPage = () => {
    const began = performance.timeOrigin + performance.now();
    void window.jupyterapp.commands.execute('notebook:run-cell');
    return began;
  };
  const timed = (action: () => Promise<number | void>) => () =>
    untilPainted(page, OUTPUT, `<${++count}>`, action);
  return {
    execute: timed(() => post(project.server, 'execute', body)),
    native: timed(() => page.evaluate(inPage))
  };
}

/** The script must have an empty mark. */
export async function typist(page: Page, project: Project) {
  const { server } = project;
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
  return { key, quit: () => client.quit() };
}
