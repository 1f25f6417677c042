import { expect, ipynb, script, test, waitFor } from './support';

const request = (project, name, ...more) =>
  project.cli('-m', `jupyter_ascending.requests.${name}`, '--filename', 'x.sync.py', ...more);

const QUIET = { status: 0, stdout: '', stderr: '' };

test("Jupyter Ascending's commands drive whichever half of a pair is open", async ({
  tab,
  project,
  server
}) => {
  const header = '# ---\n# jupyter:\n#   kernelspec:\n#     name: python3\n# ---\n\n';
  const pair = (...cells) => `${header}# %% [markdown]\n# Title\n\n${script(...cells)}`;
  const old = { output_type: 'stream', name: 'stdout', text: 'old\n' };
  const title = { cell_type: 'markdown', source: 'Title', outputs: undefined };
  const kept = { source: 'print("kept")', outputs: [old] };
  project.write('x.sync.ipynb', ipynb({ ...title, execution_count: undefined }, 'a = 1', kept));
  project.write('x.sync.py', pair('a = 1', 'print("kept")'));
  await tab.open('x.sync.ipynb');

  project.write('x.sync.py', pair('a = 2', 'print(a)', 'print("kept")'));
  expect(await request(project, 'sync')).toMatchObject(QUIET);
  await tab.shows('Title', 'a = 2', 'print(a)', 'print("kept")');
  expect(await request(project, 'execute', '--linenumber', 12)).toMatchObject(QUIET);
  expect(await request(project, 'execute', '--line', 13)).toMatchObject(QUIET);
  await tab.prints('', '', '2\n', 'old\n');

  // An edit in the page outlasts the script's next text, and saving there writes only the notebook.
  await tab.type(3, ' # page');
  await tab.save();
  const text = pair('a = 3', `${waitFor('go')}\nprint(a)`, 'print("kept")');
  project.write('x.sync.py', text);
  expect((await request(project, 'execute_all')).status).toBe(0);
  project.write('go', '');
  await tab.prints('', '', '3\n', 'kept\n');
  await tab.save();
  const { cells } = JSON.parse(project.read('x.sync.ipynb'));
  expect(cells.map(({ id }) => id)).toEqual(['cell-0', 'cell-1', expect.any(String), 'cell-2']);
  expect(cells.map(({ outputs }) => outputs?.length)).toEqual([undefined, 0, 1, 1]);
  expect(project.read('x.sync.py')).toBe(text);

  expect((await request(project, 'restart')).status).toBe(0);
  expect((await request(project, 'get_status')).stdout).toMatch(/x\.sync\.ipynb: open, kernel/);
  const failed = await project.json('run', 'x.sync.py', '--line', 14);
  expect(failed.error.message).toMatch(/^x\.sync\.py:16: NameError/);
  expect(failed.text).toBe(text.replace('"kept")', '"kept") # page'));
  expect(failed.cells[0].id).toBe((await project.json('cells', 'x.sync.py')).cells[2].id);
  expect((await server.api('status')).notebooks.map(({ path }) => path)).not.toContain(
    project.path('x.sync.py')
  );

  await tab.save();
  await tab.command('application:close');
  await project.cli('open', 'x.sync.py');
  expect(await request(project, 'execute', '--linenumber', 18)).toMatchObject(QUIET);
  await expect.poll(async () => (await tab.cells())[3]).toMatchObject({ text: 'kept\n' });
  const { runs } = await server.api(`runs?path=${project.path('x.sync.py')}`);
  expect(runs.map(run => run.cells[0].source)).toEqual(['print("kept")']);
  expect(project.read('x.sync.py')).toBe(text);
});
