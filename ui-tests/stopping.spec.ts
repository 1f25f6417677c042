/** No cell runs after an error, a cancel or a restart, on any kernel. No prompt wedges a kernel. */

import * as fs from 'node:fs';

import { expect, script, test, waitFor } from './support';
import { STUBBORN } from './support/project';

const PYTHON = {
  file: 'x.py',
  script,
  fail: 'raise KeyError',
  touch: name => `open("${name}", "w").close()`,
  waitFor
};
const KERNELS = {
  python3: PYTHON,
  xeus: PYTHON,
  deno: {
    file: 'x.ts',
    script: (...cells) => cells.map(cell => `// %%\n${cell}\n`).join('\n'),
    fail: 'throw new Error("no")',
    touch: name => `Deno.writeTextFileSync("${name}", "");`,
    waitFor: name =>
      `while (![...Deno.readDirSync(".")].some(each => each.name === "${name}"))\n` +
      '  await new Promise(resolve => setTimeout(resolve, 20));'
  }
};

const appears = (project, name) => expect.poll(() => project.exists(name)).toBe(true);
const statuses = ({ cells }) => cells.map(({ status }) => status);

for (const hasTab of [true, false]) {
  const host = hasTab ? 'with a tab' : 'with no tab';

  for (const [kernel, { file, script, fail, touch, waitFor }] of Object.entries(KERNELS)) {
    test(`no cell runs after one that fails at once, or is cancelled, on ${kernel} ${host}`, async ({
      tab,
      project
    }) => {
      const run = (...args) => project.json('run', file, '--kernel', kernel, ...args);
      project.write(file, script(fail, touch('late'), touch('late')));
      if (hasTab) await tab.browse();
      for (let count = 0; count < 8; count++) {
        expect(statuses(await run())).toEqual(['error', 'aborted', 'aborted']);
      }
      if (hasTab) {
        await tab.begin('notebook:run-all-cells');
        const ended = async () => (await project.json('runs', file)).runs[8];
        await expect.poll(ended).toMatchObject({ status: 'error', client: null });
      }

      project.write(
        file,
        script(`${touch('begun')}\n${waitFor('go')}`, touch('late'), touch('last'))
      );
      await run('--cell', 0, '--no-wait');
      await appears(project, 'begun');
      const behind = await run('--cell', 1, '--no-wait');
      expect(await project.json('runs', file, 'cancel', behind.run)).toMatchObject({
        status: 'aborted'
      });
      project.write('go', '');
      expect(await run('--cell', 2)).toMatchObject({ status: 'ok' });
      expect([project.exists('late'), project.exists('last')]).toEqual([false, true]);

      project.write(file, script(touch('first'), fail, touch('late')));
      expect(statuses(await run('--fresh'))).toEqual(['ok', 'error', 'aborted']);
      expect(project.exists('late')).toBe(false);
    });
  }

  test(`no cell runs after one that catches an interrupt, ${host}`, async ({
    tab,
    project,
    server
  }) => {
    project.write('x.py', script(STUBBORN, PYTHON.touch('late')));
    if (hasTab) await tab.open('x.py');
    const kernel = async () => (await server.request('api/sessions')).body[0].kernel.id;
    const stops = [
      () => project.cli('runs', 'x.py', 'cancel'),
      () => project.cli('interrupt', 'x.py'),
      ...(hasTab ? [() => tab.begin('notebook:interrupt-kernel')] : []),
      () => project.cli('restart', 'x.py'),
      async () => server.request(`api/kernels/${await kernel()}/restart`, {}),
      () => project.cli('shutdown', 'x.py')
    ];
    for (const stop of stops) {
      fs.rmSync(project.file('begun'), { force: true });
      const run = project.json('run', 'x.py');
      await appears(project, 'begun');
      await stop();
      expect(await run, `${stop}`).toMatchObject({ ok: false, cells: [{}, { status: 'aborted' }] });
      expect(project.exists('late'), `${stop}`).toBe(false);
    }
  });

  test(`Ctrl-C at a prompt ends it, and a prompt outlives its host, ${host}`, async ({
    tab,
    project,
    server
  }) => {
    project.write('x.py', script('print("Hello", input("Who? "))', 'print("next")'));
    if (hasTab) await tab.open('x.py');
    const prompt = tab.panel.locator('.jp-Stdin-input:visible');
    const ask = async () => {
      const { run } = await server.api('execute', {
        path: project.path('x.py'),
        cells: [0],
        input: true
      });
      await expect.poll(async () => (await server.api(`runs/${run}`)).input).toBeTruthy();
      return run;
    };
    await project.cli('run', 'x.py', '--cell', 1);
    const interrupted = await ask();
    await project.cli('interrupt', 'x.py');
    expect(await server.api(`runs/${interrupted}?wait=30`)).toMatchObject({ status: 'error' });
    if (hasTab) await expect(prompt).toHaveCount(0);
    expect((await project.cli('run', 'x.py', '--cell', 1)).stdout).toBe('next\n');

    await ask();
    await (hasTab ? tab.reload() : project.cli('stop'));
    expect((await project.cli('run', 'x.py', '--cell', 1)).stderr).toContain('waiting for input');
    if (hasTab) await expect(prompt).toHaveCount(1);
    const followed = await project.start(['runs', 'x.py', 'follow'], 'Ada\n').done;
    expect(followed).toMatchObject({ status: 0, stdout: 'Hello Ada\n' });
    if (hasTab) await expect(prompt).toHaveCount(0);
    expect((await project.cli('run', 'x.py', '--cell', 1)).stdout).toBe('next\n');
  });
}

test("the page's Run All leaves out a cell tagged skip-execution", async ({ tab, project }) => {
  project.write(
    'x.py',
    `${script('print(1)')}# %% tags=["skip-execution"]\nprint(2)\n${script('print(3)')}`
  );
  await (await tab.open('x.py')).kernelIdle();
  await tab.begin('notebook:run-all-cells');
  await tab.prints('1\n', '', '3\n');
  await tab.shiftEnter(1);
  await tab.prints('1\n', '2\n', '3\n');
});

test('a prompt comes back after a reload', async ({ tab, project }) => {
  project.write('x.py', script('print(input("One? "))\nprint(input("Two? "))'));
  await (await tab.open('x.py')).kernelIdle();
  await tab.shiftEnter(0);
  const prompt = text => tab.panel.locator('.jp-Stdin', { hasText: text }).locator('input');
  await expect(prompt('One?')).toBeVisible();
  await tab.reload();
  for (const [text, answer] of [
    ['One?', 'first'],
    ['Two?', 'second']
  ]) {
    await prompt(text).fill(answer);
    await prompt(text).press('Enter');
  }
  await expect(tab.output(0)).toContainText(/first[^]*second\s+second/);
  expect(await project.json('runs', 'x.py', 'wait')).toMatchObject({ status: 'ok' });
});

test.describe('on a server of its own', () => {
  test.use({ ownServer: {} });

  test('no cell runs while the server stops', async ({ project, server }) => {
    project.write('x.py', script(STUBBORN, PYTHON.touch('late')));
    await project.cli('run', 'x.py', '--no-wait');
    await appears(project, 'begun');
    await server.stop();
    expect(project.exists('late')).toBe(false);
  });
});
