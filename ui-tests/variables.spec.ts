import { connectAgent } from '../src/mcp/__tests__/client';
import { expect, script, test, waitFor } from './support';

const TABLES = `import numpy as np, pandas as pd, polars as pl
big = pd.DataFrame({"n": np.arange(10_000_000), "half": np.arange(10_000_000) / 2})
big.loc[1:3, "half"] = None
lazy = pl.DataFrame({"word": ["<b>b", None, "a"]})
grid = np.array([[3.0, np.nan], [1.0, 2.0]])
class Rude:
    def __repr__(self): open("asked", "w").close()
rude, rate = Rude(), 0.5`;

/** What the grid in front draws, since a canvas has no text to look for. */
const drawn = (tab, region, row, column) =>
  expect.poll(() =>
    tab.page.evaluate(
      ([...place]) => {
        const views = [...window.jupyterapp.shell.widgets('main')];
        return views.find(view => view.grid && view.isVisible)?.model.data(...place);
      },
      [region, row, column]
    )
  );

test('the panel follows runs, and the grid shows and sorts large tables', async ({
  project,
  tab,
  server
}) => {
  const { page } = tab;
  project.write('a.py', script(TABLES, `rate = 2\n${waitFor('go')}\nlater = 1`));
  await tab.open('a.py');
  await tab.command('jupyter-bridge:show-variables');
  const panel = page.locator('.jp-Bridge-variables');
  const row = name =>
    panel
      .locator('tr')
      .filter({ has: page.getByText(name, { exact: true }) })
      .locator('td');
  await project.cli('run', 'a.py', '--cell', 0);
  await expect(row('big')).toHaveText(['big', 'DataFrame', '10,000,000 × 2', '160 MB']);
  await expect(row('rate')).toHaveText(['rate', 'float', '0.5', '']);
  expect(project.exists('asked')).toBe(false);

  await panel.getByRole('button', { name: 'big' }).click();
  const table = page.locator('.jp-Bridge-table:not(.lm-mod-hidden, [style*="opacity: 0"])');
  await expect(table.getByRole('status')).toHaveText('10,000,000 rows × 2 columns');
  await drawn(tab, 'column-header', 1, 1).toBe('float64 · 3 null');
  await drawn(tab, 'body', 1, 1).toBeNull();
  await drawn(tab, 'body', 9_999_999, 1).toBe('4999999.5');
  const sort = column =>
    table.locator('.lm-DataGrid-viewport').click({ position: { x: 170 + 160 * column, y: 10 } });
  await sort(1);
  await drawn(tab, 'body', 1, 0).toBe('4');
  await sort(1);
  await drawn(tab, 'body', 0, 0).toBe('9999999');
  await drawn(tab, 'row-header', 0, 0).toBe('9999999');
  await drawn(tab, 'body', 9_999_999, 1).toBeNull();

  // As an editor does it.
  const view = name => server.api('view', { path: project.path('a.py'), name });
  expect(await view('lazy')).toEqual({ open: true });
  await drawn(tab, 'column-header', 1, 0).toBe('String · 1 null');
  await sort(0);
  await drawn(tab, 'body', 0, 0).toBe('<b>b');
  await drawn(tab, 'body', 2, 0).toBeNull();
  await view('grid');
  await drawn(tab, 'column-header', 1, 1).toBe('float64 · 1 null');
  await sort(0);
  await drawn(tab, 'body', 0, 1).toBe('2.0');
  const refused = await server.request('jupyter-bridge/v1/view', {
    path: project.path('a.py'),
    name: 'rate'
  });
  expect(refused.body.error.message).toBe('rate is no data frame, series or array.');

  const running = project.start(['run', 'a.py', '--cell', 1]);
  await expect(panel.getByRole('status')).toHaveText('Waiting for the kernel to finish');
  await expect(row('rate').nth(2)).toHaveText('0.5');
  project.write('go', '');
  await running.done;
  await expect(row('later')).toHaveCount(4);
  await expect(row('rate').nth(2)).toHaveText('2');
  await project.cli('restart', 'a.py');
  await expect(panel.getByRole('status')).toHaveText('0 variables in a.py');
});

test('an agent, with a handshake or without, fixes the cell that the user is on', async ({
  project,
  tab,
  server
}) => {
  project.write('a.py', script('print("top")\n' + '#\n'.repeat(80) + 'pass', 'print("old")'));
  await tab.open('a.py');
  await tab.set('scrollToOutput', false);
  await tab.cell(0).locator('.cm-line').first().click();
  for (const era of ['legacy', 'modern'] as const) {
    const { client, call } = await connectAgent(
      server.executable('jupyter-bridge'),
      project.file('.'),
      server.env,
      era
    );
    const current = JSON.parse((await call('current_cell', {})).text.split('\n')[0]);
    expect(current).toMatchObject({ path: 'a.py', in: 'page', index: 0, saved: true });
    await call('edit_cell', { path: 'a.py', cell: 1, source: `print("${era}")` });
    expect((await call('run_cells', { path: 'a.py', cells: [1] })).text).toContain(era);
    await tab.prints('', `${era}\n`);
    await client.close();
  }
  await expect(tab.cell(0).locator('.cm-line').first()).toBeInViewport();
});
