import { expect, ipynb, script, test } from './support';

test.use({ venv: 'BRIDGE_TEST_NEIGHBOURS_VENV' });

const HEADER = '# ---\n# jupyter:\n#   jupytext:\n#     formats: ipynb,py:percent\n# ---\n\n';

test('beside Jupytext, a paired script is never rewritten', async ({ tab, project, server }) => {
  const text = `${HEADER}#%%  Odd   spacing\nprint( 1 )\n\n\n\n#%%\nb = 1`;
  project.write('x.py', text);
  expect((await server.request(`api/contents/${project.path('x.py')}?content=0`)).body.type).toBe(
    'notebook'
  );
  await tab.browse();
  await tab.listed('x.py').dblclick();
  await tab.attached('x.py');
  expect((await project.cli('run', 'x.py')).stdout).toBe('1\n');
  await expect.poll(() => project.read('x.ipynb')).toContain('"1\\n"');
  expect(project.read('x.py')).toBe(text);

  project.replace('x.py', text.replace('( 1 )', '( 2 )'));
  await tab.type(1, '0');
  await tab.save();
  expect(project.read('x.py')).toBe(text.replace('( 1 )', '( 2 )') + '0');
  // Jupytext reads the pair as its own.
  const { body } = await server.request(`api/contents/${project.path('x.ipynb')}`);
  expect(body.content.cells.map(cell => [cell.source.trim(), cell.outputs.length])).toMatchObject([
    ['print( 2 )', expect.any(Number)],
    ['b = 10', 0]
  ]);
  await tab.reload();
  await tab.prints('1\n', '');
  await expect(tab.dialog).toHaveCount(0);
});

test('beside Jupytext, a run of a paired notebook with no tab leaves its script alone', async ({
  project
}) => {
  const text = '# %%\nprint( 1 )\n\n\n\n';
  project.write('jupytext.toml', 'formats = "ipynb,py:percent"');
  project.write('a.py', text);
  project.write('a.ipynb', ipynb('print( 1 )'));
  expect((await project.cli('run', 'a.ipynb')).stdout).toBe('1\n');
  expect(JSON.parse(project.read('a.ipynb')).cells[0].outputs).toHaveLength(1);
  expect(project.read('a.py')).toBe(text);
});

test('beside jupyter-collaboration, scripts and shared notebooks have each cell once', async ({
  tab,
  newTab,
  project
}) => {
  const text = '#%%\nprint( 1 )';
  project.write('x.py', text);
  project.write('y.ipynb', ipynb('print("a")'));
  await tab.open('x.py');
  expect((await project.cli('run', 'x.py')).stdout).toBe('1\n');
  await tab.type(0, ' # page');
  await tab.save();
  expect(project.read('x.py')).toBe(`${text} # page`);
  project.write('x.py', script('print(2)'));
  await tab.shows('print(2)');

  await project.cli('open', 'y.ipynb');
  await (await tab.attached('y.ipynb')).kernelIdle();
  expect(
    await tab.page.evaluate(() => window.jupyterapp.shell.currentWidget.model.collaborative)
  ).toBe(true);
  const other = await (await (await newTab()).open('y.ipynb')).attached('y.ipynb', 2);
  const run = project.start(['run', 'y.ipynb', '--stdin'], ipynb('print("a")', 'print("b")'));
  expect((await run.done).stdout).toBe('a\nb\n');
  for (const each of [tab, other]) await each.prints('a\n', 'b\n');

  await expect.poll(() => project.read('y.ipynb')).toContain('"b\\n"');
  project.replace('y.ipynb', project.read('y.ipynb').replace('\\"b\\"', '\\"c\\"'));
  expect((await project.cli('run', 'y.ipynb', '--cell', 1)).stdout).toBe('c\n');
  for (const each of [tab, other]) {
    await each.shows('print("a")', 'print("c")');
    await each.prints('a\n', 'c\n');
  }
});
