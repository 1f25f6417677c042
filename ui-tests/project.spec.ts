/** A new user's first steps: the tool installed by uv, and a project with an environment of its own. */

import { execFileSync } from 'node:child_process';
import * as fs from 'node:fs';
import { join } from 'node:path';

import { expect, script, test } from './support';

const reason = (tab, index) => tab.cell(index).locator('.jp-Bridge-mark');

test.use({ venv: 'BRIDGE_TEST_TOOL_VENV' });

test("the README's steps use the project's Python, modules and data", async ({
  tab,
  project,
  server,
  page
}) => {
  const sh = (program, ...args) =>
    execFileSync(program, args, { cwd: project.file('.'), stdio: 'pipe' });
  sh('git', 'init');
  sh(server.executable('uv'), 'venv', '--python', server.executable('python'));
  sh(
    server.executable('uv'),
    'pip',
    'install',
    '--python',
    '.venv',
    'pandas',
    'plotly',
    'ipywidgets',
    'tqdm'
  );
  const packages = join('.venv/lib', fs.readdirSync(project.file('.venv/lib'))[0], 'site-packages');
  project.write(
    `${packages}/mark.pth`,
    `import os; open(${JSON.stringify(project.file('started'))}, "w").close()`
  );
  project.write('helpers.py', 'def total(table):\n    return int(table.x.sum())\n');
  project.write('data.csv', 'x\n1\n2\n');
  expect((await project.cli('new', 'analysis.py')).status).toBe(0);
  project.write(
    'analysis.py',
    script(
      'import sys, pandas\nfrom helpers import total\nprint(sys.prefix)',
      'table = pandas.read_csv("data.csv")',
      'print(total(table))',
      'import plotly.graph_objects as go\ngo.Figure(go.Bar(y=[1, 2]), {"height": 250})',
      'from tqdm.auto import tqdm\nfor _ in tqdm(range(3)): pass'
    )
  );
  await tab.browse();
  expect((await project.cli('open', 'analysis.py')).status).toBe(0);
  await tab.attached('analysis.py');
  await page.locator('.jp-Bridge-status').click();
  await expect(page.locator('.jp-Bridge-connection')).toContainText(
    ".venv/bin/python, the project's environment"
  );
  await page.keyboard.press('Escape');
  await tab.begin('notebook:change-kernel');
  await expect(tab.dialog).toContainText(`Python (${project.name}/.venv)`);
  await tab.dialog.locator('.jp-mod-reject').click();
  expect([project.exists('started'), (await server.request('api/kernels')).body]).toEqual([
    false,
    []
  ]);

  await tab.begin('notebook:run-all-cells');
  const prefix = `${project.file('.venv')}\n`;
  await expect(tab.output(3).locator('.barlayer .point')).toHaveCount(2);
  await expect(tab.output(4).locator('.progress-bar-success')).toHaveCount(1);
  expect((await tab.each('text')).slice(0, 3)).toEqual([prefix, '', '3\n']);
  expect(await project.json('runs', 'analysis.py', 'wait')).toMatchObject({ status: 'ok' });
  expect(project.exists(`${packages}/ipykernel`)).toBe(false);
  expect((await project.cli('run', 'analysis.py', '--line', 2)).stdout).toBe(prefix);

  project.write('helpers.py', 'def total(table):\n    return -int(table.x.sum())\n');
  await expect(reason(tab, 2)).toContainText('helpers.py changed');
  project.write('data.csv', 'x\n1\n5\n');
  await expect(reason(tab, 1)).toContainText('data.csv changed');
  expect((await project.cli('run', 'analysis.py', '--stale')).stdout).toBe(`${prefix}-6\n`);
  expect((await project.cli('doctor', 'analysis.py')).stdout).toMatch(
    /ok +kernels .* runs on .*\.venv/
  );
  expect((await project.cli('doctor', 'analysis.py')).stdout).not.toContain('pip install');
});
