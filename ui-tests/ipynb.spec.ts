import { expect, ipynb, test, waitFor } from './support';

const printed = (source, text) => ({
  source,
  execution_count: 7,
  outputs: [{ output_type: 'stream', name: 'stdout', text: [text] }]
});

test('an .ipynb picks up changes on disk cell by cell, and takes the same commands', async ({
  tab,
  project
}) => {
  project.write('x.ipynb', ipynb('print("a")', 'b = 1', 'print("c")'));
  await tab.open('x.ipynb');
  const { cells } = await project.json('run', 'x.ipynb', '--cell', 'cell-0');
  expect(cells).toMatchObject([{ index: 0, id: 'cell-0', status: 'ok' }]);
  await tab.type(1, '0');

  project.replace(
    'x.ipynb',
    ipynb('print("a")', 'b = 1', printed('print("d")', 'from disk\n'), 'e = 1')
  );
  await tab.shows('print("a")', 'b = 10', 'print("d")', 'e = 1');
  await tab.prints('a\n', '', 'from disk\n', '');
  await tab.save();
  await expect(tab.dialog).toHaveCount(0);
  const saved = JSON.parse(project.read('x.ipynb'));
  expect(saved.cells.map(cell => `${cell.id} ${cell.source} ${cell.outputs.length}`)).toEqual([
    'cell-0 print("a") 1',
    'cell-1 b = 10 0',
    'cell-2 print("d") 1',
    'cell-3 e = 1 0'
  ]);

  await tab.type(1, '0');
  const text = project.read('x.ipynb').replace('e = 1', 'print(5)');
  expect(await project.start(['run', 'x.ipynb', '--stdin', '--cell', 3], text).done).toMatchObject({
    stdout: '5\n'
  });
  expect(JSON.parse((await project.sync('x.ipynb', text, 'cli')).text).cells[1].source).toEqual([
    'b = 100'
  ]);
  await tab.save();
  await tab.shows('print("a")', 'b = 100', 'print("d")', 'print(5)');

  project.write('x.ipynb', project.read('x.ipynb').replace('b = 100', 'b = 3'));
  await tab.shows('print("a")', 'b = 3', 'print("d")', 'print(5)');
  expect(await tab.dirty()).toBe(false);
  await expect(tab.notice).toHaveCount(0);
  expect(project.exists('__outputs__')).toBe(false);
});

test('an .ipynb without cell ids keeps a run through a reload', async ({ tab, project }) => {
  const long = `print("start", flush=True)\n${waitFor('go')}\nprint("end")`;
  project.write(
    'x.ipynb',
    ipynb({ id: undefined, ...printed('1', 'old\n') }, { id: undefined, source: long }).replace(
      'minor": 5',
      'minor": 4'
    )
  );
  await tab.open('x.ipynb');
  const run = project.start(['run', 'x.ipynb', '--cell', 1]);
  await tab.prints('old\n', 'start\n');
  await tab.reload();
  await expect(tab.prompt(1)).toHaveText('[*]:');
  project.write('go', '');
  await run.done;
  await tab.prints('old\n', 'start\nend\n');
  await tab.save();
  expect(project.read('x.ipynb')).toContain('"end\\n"');
});
