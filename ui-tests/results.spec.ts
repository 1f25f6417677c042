/** Results outlast git, renames, reloads, kills and size, with a tab and with none. */

import { execFileSync } from 'node:child_process';
import * as fs from 'node:fs';

import { expect, ipynb, script, test, waitFor } from './support';

const STORED = '__outputs__/x.py.ipynb';
const IDENTITY = ['-c', 'user.name=A', '-c', 'user.email=a@example.org'];

const git = (project, ...args) =>
  execFileSync('git', [...IDENTITY, ...args], { cwd: project.file('.'), stdio: 'pipe' });

function commit(project, text) {
  project.write('x.py', text);
  git(project, 'add', '.');
  git(project, 'commit', '-m', 'Work');
}

const textOf = ({ outputs }) => outputs.flatMap(({ text }) => text ?? []).join('');
const shown = async (project, name = 'x.py') => (await project.json('show', name)).cells;
const printed = async (project, name?) => (await shown(project, name)).map(textOf);
const stored = (project, name = STORED) => JSON.parse(project.read(name) ?? '{"cells": []}').cells;

async function run(project, ...args) {
  const result = await project.cli('run', ...args);
  expect(result.status, result.stderr).toBe(0);
  return result;
}

/** A cell that shows `count` images of 1 MB, no two alike. */
const images = count =>
  `import base64, os\nfor _ in range(${count}):\n` +
  '    display({"image/png": base64.b64encode(os.urandom(750_000)).decode()}, raw=True)';

for (const hasTab of [true, false]) {
  const host = hasTab ? 'with a tab' : 'with no tab';
  /** The host forgets all that it holds. */
  const forget = (tab, project) => (hasTab ? tab.reload() : project.cli('stop'));

  test(`outputs follow the code from branch to branch, ${host}`, async ({ tab, project }) => {
    const main = ['rate = 3\nprint("rate", rate)', 'print("trained for", rate * 10, "epochs")'];
    git(project, 'init', '-b', 'main');
    commit(project, script(...main));
    git(project, 'switch', '-c', 'other');
    commit(project, script(main[0], 'import sys\nprint(sys.maxunicode)'));
    git(project, 'switch', 'main');
    if (hasTab) await tab.open('x.py');
    await run(project, 'x.py');
    const shows = async (...texts) => {
      if (hasTab) await tab.prints(...texts);
      await expect.poll(() => printed(project)).toEqual(texts);
    };

    git(project, 'switch', 'other');
    await shows('rate 3\n', '');
    await run(project, 'x.py', '--cell', 1);
    await forget(tab, project);
    git(project, 'switch', 'main');
    await shows('rate 3\n', 'trained for 30 epochs\n');
    expect((await shown(project)).map(({ state }) => state)).toEqual(['fresh', 'fresh']);

    project.write('x.py', script(main[0].replace('3', '4'), main[1]));
    await run(project, 'x.py');
    git(project, 'stash');
    await forget(tab, project);
    await shows('rate 3\n', 'trained for 40 epochs\n');
    // The kernel holds 4, whatever the script says now.
    expect((await shown(project)).map(({ state }) => state)).not.toContain('fresh');
    git(project, 'switch', 'other');
    await shows('rate 3\n', '1114111\n');
  });

  test(`outputs and runs follow a rename, ${host}`, async ({ tab, project, server }) => {
    git(project, 'init');
    commit(project, script('print("the first of a few cells")'));
    if (hasTab) await tab.open('x.py');
    await run(project, 'x.py');
    await expect.poll(() => stored(project).map(textOf)).toEqual(['the first of a few cells\n']);
    await (hasTab ? tab.command('application:close') : project.cli('stop'));
    const has = async (name, runs) => {
      await expect.poll(() => printed(project, name)).toEqual(['the first of a few cells\n']);
      expect((await project.json('runs', name)).runs).toHaveLength(runs);
    };

    const contents = name => `api/contents/${project.path(name)}`;
    await server.request(contents('x.py'), { path: project.path('y.py') }, 'PATCH');
    await has('y.py', 1);
    await server.request(`api/contents/${project.name}`, { copy_from: project.path('y.py') });
    await has('y-Copy1.py', 0);
    fs.rmSync(project.file('y-Copy1.py'));
    git(project, 'add', '.');
    git(project, 'mv', 'y.py', 'z.py');
    await has('z.py', 1);

    project.write('x.py', script('print("the first of a few cells")'));
    project.write('y.py', script('print("another script")'));
    for (const name of ['x.py', 'y.py']) {
      expect(await shown(project, name)).toMatchObject([{ status: 'never_run', outputs: [] }]);
      expect((await project.json('runs', name)).runs).toEqual([]);
    }
    if (!hasTab) return;
    await tab.open('z.py');
    await tab.prints('the first of a few cells\n');
  });

  test(`finished cells keep 80 MB when their host goes mid-run, ${host}`, async ({
    tab,
    project
  }) => {
    const last = `open("reached", "w").close()\n${waitFor('go')}`;
    project.write('x.py', script(...Array(4).fill(images(20)), last));
    if (hasTab) await tab.open('x.py');
    await run(project, 'x.py', '--no-wait');
    await expect.poll(() => project.exists('reached')).toBe(true);
    await forget(tab, project);
    project.write('go', '');
    await run(project, 'x.py', '--cell', 4);
    const counts = () => stored(project).map(({ outputs }) => outputs.length);
    await expect.poll(counts, { intervals: [1000] }).toEqual([20, 20, 20, 20, 0]);
  });

  test(`what the page's own connection would drop is kept, ${host}`, async ({ tab, project }) => {
    const html = 'display({"text/html": "y" * 30_000_000}, raw=True)';
    // A page takes minutes to lay out so much text, so it gets a kind that it does not draw.
    const large = hasTab ? html.replace('text/html', 'application/x-large') : html;
    project.write('x.py', script('print(("x" * 999 + "\\n") * 5000, end="")', large));
    if (hasTab) await tab.open('x.py');
    await run(project, 'x.py', '--no-wait');
    const sizes = () =>
      stored(project).map(({ outputs }) =>
        outputs.map(({ text, data }) => [text ?? Object.values(data)].flat(2).join('').length)
      );
    await expect.poll(sizes, { intervals: [1000] }).toEqual([[5_000_000], [30_000_000]]);
  });

  test(`a cell added to a pair is kept, and a run says so, ${host}`, async ({ tab, project }) => {
    project.write('p.sync.py', script('print(1)'));
    if (hasTab) await tab.open('p.sync.py');
    await run(project, 'p.sync.py');
    await expect.poll(() => stored(project, 'p.sync.ipynb').map(textOf)).toEqual(['1\n']);
    project.write('p.sync.ipynb', ipynb('print(1)', 'precious = 42'));
    const { stderr } = await run(project, 'p.sync.py');
    expect(stderr).toContain('p.sync.ipynb.edited');
    expect(project.read('p.sync.ipynb.edited')).toBe(ipynb('print(1)', 'precious = 42'));
    expect((await project.cli('show', 'p.sync.py')).stderr).toContain('p.sync.ipynb.edited');
    if (hasTab) await expect(tab.page.getByText('p.sync.ipynb.edited').first()).toBeVisible();
  });

  test(`with storeOutputs off there is no history, ${host}`, async ({ tab, project, server }) => {
    const raw = '{"storeOutputs": false}';
    await server.request('lab/api/settings/jupyterlab-bridge:settings', { raw }, 'PUT');
    project.write('x.py', script('import uuid\nprint(uuid.uuid4())'));
    if (hasTab) await tab.open('x.py');
    await run(project, 'x.py');
    await run(project, 'x.py');
    await forget(tab, project);
    expect(await project.json('history', 'x.py', '--cell', 0)).toMatchObject({ results: [] });
    expect(project.exists('__outputs__')).toBe(false);
  });

  test.describe('where files cannot be written', () => {
    const limited = ['prlimit', '--fsize=3000000'];
    // Without these capabilities, file permissions bind root as they do anyone.
    const asUser = ['setpriv', '--bounding-set=-dac_override,-dac_read_search'];
    test.use({ ownServer: { wrapper: [...limited, ...(process.getuid() ? [] : asUser)] } });

    test(`run, show and doctor say so, ${host}`, async ({ tab, project }) => {
      project.write('locked/x.py', script('print("kept")'));
      fs.chmodSync(project.file('locked'), 0o555);
      if (hasTab) await tab.open('locked/x.py');
      const readOnly = /__outputs__\/x\.py\.ipynb.*read-only/;
      expect((await run(project, 'locked/x.py')).stderr).toMatch(readOnly);
      const said = {
        stdout: expect.stringContaining('kept'),
        stderr: expect.stringMatching(readOnly)
      };
      expect(await project.cli('show', 'locked/x.py')).toMatchObject(said);
      expect((await project.cli('doctor', 'locked/x.py')).stdout).toMatch(readOnly);
      if (hasTab) await expect(tab.page.getByText(readOnly).first()).toBeVisible();
      fs.chmodSync(project.file('locked'), 0o755);
      expect((await run(project, 'locked/x.py')).stderr).not.toMatch(readOnly);
      expect(stored(project, `locked/${STORED}`).map(textOf)).toEqual(['kept\n']);

      project.write('x.py', script(images(4)));
      const { problems } = await project.json('run', 'x.py');
      expect(problems).toMatchObject([{ message: expect.stringContaining(STORED) }]);
      expect((await shown(project))[0].outputs).toHaveLength(4);
    });
  });
}

test('the page steps through earlier results beside the current one', async ({ tab, project }) => {
  project.write('x.py', script('print("rate", 1)'));
  await tab.open('x.py');
  for (const rate of [1, 2, 3]) {
    project.write('x.py', script(`print("rate", ${rate})`));
    await run(project, 'x.py');
  }
  await tab.reload();
  await tab.cell(0).hover();
  await tab.cell(0).getByRole('button', { name: '2 earlier results' }).click();
  const pane = tab.cell(0).locator('.jp-Bridge-history');
  await expect(pane.locator('.jp-OutputArea')).toHaveText('rate 2');
  await expect(pane.locator('.jp-Bridge-change')).toContainText('print("rate", 2)');
  await pane.getByRole('button', { name: 'Older result' }).click();
  await expect(pane.locator('.jp-OutputArea')).toHaveText('rate 1');
  const [now, then] = await Promise.all([tab.output(0).boundingBox(), pane.boundingBox()]);
  expect(then.x).toBeGreaterThanOrEqual(now.x + now.width - 1);
  await tab.prints('rate 3\n');
  await pane.getByRole('button', { name: 'Close the earlier result' }).click();
  await expect(pane).toHaveCount(0);
  expect(await tab.dirty()).toBe(false);
});
