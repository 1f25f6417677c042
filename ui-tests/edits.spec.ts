import * as fs from 'node:fs';

import { expect, script, test } from './support';

test('a sync makes the smallest edit, and cells keep their ids and outputs', async ({
  tab,
  project,
  page
}) => {
  const [a, b, c] = ['print("alpha")', 'print("beta", 1, 2)', 'print("gamma")'];
  project.write('x.py', script(a, b, c));
  await tab.open('x.py');
  await project.cli('run', 'x.py');
  await tab.prints('alpha\n', 'beta 1 2\n', 'gamma\n');
  const ids = await tab.each('id');
  await page.evaluate(() => {
    const model = window.jupyterapp.shell.currentWidget.model.sharedModel;
    window.changes = [];
    model.changed.connect((_, { cellsChange }) => cellsChange && window.changes.push('cells'));
    for (const cell of model.cells) {
      cell.changed.connect(
        (_, { sourceChange }) => sourceChange && window.changes.push(sourceChange)
      );
    }
  });

  const edited = b.replace('2', '20');
  for (const time of [1, 2]) {
    expect(await project.sync('x.py', script(a, edited, c)), `time ${time}`).toMatchObject({
      open: true,
      conflicts: []
    });
    expect(await page.evaluate(() => window.changes)).toEqual([[{ retain: 18 }, { insert: '0' }]]);
  }

  await project.sync('x.py', script(c, 'new = 1', a, edited, edited));
  await tab.prints('gamma\n', '', 'alpha\n', 'beta 1 2\n', '');
  const after = await tab.each('id');
  expect([after[2], after[3], after[0]]).toEqual(ids);

  // Cut in one sync and pasted in the next.
  await project.sync('x.py', script('new = 1', a, edited));
  await project.sync('x.py', script('new = 1', a, c, edited));
  await tab.prints('', 'alpha\n', 'gamma\n', 'beta 1 2\n');

  expect(await tab.dirty()).toBe(false);
  await project.sync('x.py', undefined, 'editor', { discard: true });
  await tab.shows(a, b, c);
  expect(await tab.each('id')).toEqual(ids);

  // A cell that only unsaved text lacks keeps its output through a reload.
  await project.start(
    ['run', 'x.py', '--stdin', '--client', 'editor', '--cell', 2],
    script(b, c, 'print("delta")')
  ).done;
  await expect.poll(() => project.read('__outputs__/x.py.ipynb')).toContain('"delta\\n"');
  await tab.reload();
  await tab.prints('beta 1 2\n', 'gamma\n', 'delta\n');
  await project.sync('x.py', undefined, 'editor', { discard: true });
  await tab.prints('alpha\n', 'beta 1 2\n', 'gamma\n');
});

test('the selection and the scroll position stay where they are', async ({
  tab,
  project,
  page
}) => {
  const cells = Array.from({ length: 60 }, (_, n) => `value_${n} = ${n}`);
  project.write('x.py', script(...cells));
  await tab.open('x.py');
  // As cells that are yet to be drawn, these are lower once the page has scrolled to them.
  const guess = await page.addStyleTag({ content: '.jp-Cell { min-height: 90px }' });
  await guess.evaluate(style => {
    const { outerNode } = window.jupyterapp.shell.currentWidget.content;
    outerNode.style.overflowAnchor = 'none';
    outerNode.addEventListener('scroll', () => style.remove());
  });
  await project.sync('x.py', undefined, 'editor', { line: 3 * 30 + 1 });
  await expect(tab.cell(30)).toBeInViewport({ ratio: 1 });
  await tab.type(30, '');
  await page.keyboard.press('Shift+ArrowLeft');
  const place = () =>
    page.evaluate(() => {
      const { activeCell: cell, mode } = window.jupyterapp.shell.currentWidget.content;
      const { start, end } = cell.editor.getSelection();
      return {
        id: cell.model.id,
        mode,
        columns: [start.column, end.column],
        focus: cell.editor.hasFocus()
      };
    });
  const top = async text =>
    Math.round((await tab.panel.getByText(text, { exact: true }).boundingBox()).y / 4);
  const [before, y] = [await place(), await top('value_30 = 30')];

  cells.splice(2, 1, 'one = 1\ntwo = 2', 'inserted = 1', 'inserted = 2');
  project.write('x.py', script(...cells));
  await tab.shows(...cells);
  await expect.poll(() => top('value_30 = 30')).toBe(y);
  expect(await place()).toEqual(before);

  cells.splice(29, 0, ...cells.splice(32, 1));
  project.write('x.py', script(...cells));
  await tab.shows(...cells);
  await expect.poll(place).toEqual(before);
});

test("an editor's old buffer undoes nothing, and its unsaved text is never written", async ({
  tab,
  project,
  page
}) => {
  project.write('x.py', script('a = 1\nb = 1', 'c = 1'));
  await tab.open('x.py');
  await project.sync('x.py', script('a = 2\nb = 1', 'c = 1'));
  await tab.type(0, '0');
  const reply = await project.sync('x.py', script('a = 2\nb = 1', 'c = 3'));
  expect(reply).toMatchObject({ conflicts: [], text: script('a = 2\nb = 10', 'c = 3') });
  await tab.save();
  expect(project.read('x.py')).toBe(script('a = 1\nb = 10', 'c = 1'));

  await project.sync('x.py', script('a = 4\nb = 1', 'c = 3'));
  await project.sync('x.py', script('a = 5\nb = 1', 'c = 3'));
  await tab.reload();
  await tab.shows('a = 5\nb = 10', 'c = 3');
  // The editor saves an earlier text, over what the page saved.
  project.write('x.py', script('a = 4\nb = 1', 'c = 3'));
  await expect.poll(() => tab.dirty()).toBe(true);
  await tab.shows('a = 5\nb = 10', 'c = 3');

  await tab.type(1, ' + 1');
  await project.sync('x.py', script('a = 5\nb = 1', 'outside = 1\nc = 3'));
  await page.keyboard.press('ControlOrMeta+z');
  await tab.shows('a = 5\nb = 10', 'outside = 1\nc = 3');
  await expect(tab.notice).toHaveCount(0);
});

test('on a conflict the outside text wins, and the notice keeps the other until it is settled', async ({
  tab,
  project
}) => {
  project.write('x.py', script('a = 1', 'b = 1', 'end = 0'));
  await tab.open('x.py');
  await tab.type(0, '0 # <i>');
  await tab.type(1, '0');
  project.write('x.py', script('a = 2', 'end = 0'));
  await tab.shows('a = 2', 'end = 0');
  await expect(tab.notice).toHaveCount(2);
  expect((await project.sync('x.py')).conflicts).toEqual(
    expect.arrayContaining([
      { index: 0, page: 'a = 10 # <i>', outside: 'a = 2' },
      { index: 0, page: 'b = 10', outside: null }
    ])
  );

  await tab.reload();
  const changed = tab.notice.filter({ hasText: 'a = 2' });
  await expect(changed).toContainText('a = 10 # <i>');
  await changed.getByRole('button', { name: 'Dismiss' }).click();
  await tab.notice.getByRole('button', { name: 'Restore my version' }).click();
  await expect(tab.notice).toHaveCount(0);
  await tab.save();
  expect(project.read('x.py')).toBe(script('a = 2', 'b = 10', 'end = 0'));
});

test('a save merges first; touch, half-written and missing files lose nothing', async ({
  tab,
  project
}) => {
  const text = script('print(1)', 'print("two")');
  project.write('x.py', text);
  await tab.open('x.py');
  await project.cli('run', 'x.py');
  const ids = await tab.each('id');

  fs.utimesSync(project.file('x.py'), new Date(), new Date(Date.now() + 60_000));
  await tab.type(0, ' # page');
  project.write('x.py', text.replace('two', 'disk'));
  await tab.save();
  const merged = script('print(1) # page', 'print("disk")');
  expect(project.read('x.py')).toBe(merged);
  await expect(tab.dialog).toHaveCount(0);

  // A writer so slow that the page has to show the half.
  project.write('x.py', merged.slice(0, 12));
  await tab.shows('print(1');
  fs.appendFileSync(project.file('x.py'), merged.slice(12));
  await tab.shows('print(1) # page', 'print("disk")');
  await tab.prints('1\n', 'two\n');

  fs.renameSync(project.file('x.py'), project.file('moved.py'));
  await expect(tab.banner).toContainText('deleted or moved');
  await tab.banner.getByRole('button', { name: 'Save it again' }).click();
  await expect(tab.banner).toBeHidden();
  expect(project.read('x.py')).toBe(merged);

  project.write('x.py', Buffer.from(script('s = "é"'), 'latin1'));
  await expect(tab.banner).toContainText('UTF-8');
  expect((await project.json('run', 'x.py')).error.code).toBe('bad_encoding');
  project.write('x.py', merged);
  await expect(tab.banner).toBeHidden();
  expect(await tab.each('id')).toEqual(ids);
  await tab.prints('1\n', 'two\n');
});

test('unsaved edits survive a reload, and go when the user discards them', async ({
  tab,
  project
}) => {
  project.write('x.py', script('a = 1'));
  await tab.open('x.py');
  await tab.type(0, '0');
  await expect.poll(async () => (await project.sync('x.py')).text).toBe(script('a = 10'));
  await tab.reload();
  await tab.shows('a = 10');
  await tab.command('application:close');
  await tab.dialog.getByRole('button', { name: /Discard/ }).click();
  await expect(tab.panel).toHaveCount(0);
  await project.cli('open', 'x.py');
  await tab.shows('a = 1');
  expect(await tab.dirty()).toBe(false);
});

test.describe('on a disk that refuses', () => {
  // Root may write any file unless it gives up that right. A size limit fails as a full disk does.
  const asUser = process.getuid?.() === 0 ? ['setpriv', '--bounding-set=-dac_override'] : [];
  test.use({
    ownServer: { wrapper: [...asUser, 'sh', '-c', 'ulimit -f 4096 && exec "$@"', 'sh'] }
  });

  test('a read-only file and a full disk are explained, and the edits stay', async ({
    tab,
    project,
    page
  }) => {
    project.write('x.py', script('print(1)'));
    await tab.open('x.py');
    fs.chmodSync(project.file('x.py'), 0o444);
    await expect(tab.banner).toContainText('read-only');
    expect((await project.cli('run', 'x.py')).stdout).toBe('1\n');
    await tab.type(0, ' # kept');
    fs.chmodSync(project.file('x.py'), 0o644);
    await expect(tab.banner).toBeHidden();

    await page.evaluate(() => {
      const model = window.jupyterapp.shell.currentWidget.model.sharedModel;
      model.addCell({ cell_type: 'raw', source: ('x'.repeat(999) + '\n').repeat(5000) });
    });
    await tab.begin('docmanager:save');
    await expect(tab.dialog).toContainText(/disk|space/i);
    await tab.dialog.getByRole('button').last().click();
    expect(project.read('x.py')).toBe(script('print(1)'));

    await page.evaluate(() =>
      window.jupyterapp.shell.currentWidget.model.sharedModel.deleteCell(1)
    );
    await tab.save();
    expect(project.read('x.py')).toBe(script('print(1) # kept'));
  });
});
