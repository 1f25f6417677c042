import { readFileSync } from 'node:fs';
import { join } from 'node:path';

import { expect, script, test } from './support';

test('double-click goes by the markers and the setting; menu and palette open any script', async ({
  tab,
  project,
  page
}) => {
  project.write('plain.py', 'import os\n');
  project.write('other.py', 'a = 1\n');
  project.write('third.py', 'b = 2\n');
  project.write('marked.py', '# @block=one\nx = 1\n');
  await tab.browse();

  await tab.listed('plain.py').dblclick();
  await expect(page.locator('.jp-FileEditor')).toBeVisible();
  await tab.command('apputils:activate-command-palette');
  await page.keyboard.type('Open as script notebook');
  await expect(page.locator('.lm-CommandPalette-item.lm-mod-active')).toContainText(
    'Open as script'
  );
  await page.keyboard.press('Enter');
  await tab.shows('import os');

  await tab.listed('other.py').click({ button: 'right' });
  await page.getByRole('menuitem', { name: 'Open as script notebook' }).click();
  await tab.shows('a = 1');

  await tab.set('openAsNotebook', 'never');
  await tab.listed('marked.py').dblclick();
  await expect(page.locator('.jp-FileEditor', { hasText: '@block' })).toBeVisible();
  await tab.set('openAsNotebook', 'always');
  await tab.listed('third.py').dblclick();
  await tab.shows('b = 2');
});

test('saving writes only what was edited in the page, and running writes nothing', async ({
  tab,
  project,
  page
}) => {
  const text =
    '#!/usr/bin/env python\r\n#%%  Load \r\na = 1\r\n\r\n\r\n\r\n# %% [md]\r\n# Hi\r\n# %%\r\nprint(a)';
  project.write('x.py', text);
  await (await tab.open('x.py')).kernelIdle();
  await tab.shiftEnter(0);
  await tab.shiftEnter(2);
  await tab.prints('', '', '1\n', '');
  await page.sidebar.openTab('jp-property-inspector');
  expect(await tab.dirty()).toBe(false);
  await tab.save();
  expect(project.read('x.py')).toBe(text);

  await tab.type(0, '\n%pwd');
  await tab.type(3, 'b = 2');
  await expect(page.locator('.lm-TabBar-tab.jp-mod-dirty')).toHaveCount(1);
  await page.keyboard.press('ControlOrMeta+s');
  await expect(page.locator('#jp-main-statusbar')).toContainText('Saving completed');
  expect(project.read('x.py')).toMatch(/print\(a\)(\r\n)+# ?%%\r\nb = 2(\r\n)?$/);
  expect(project.read('x.py').startsWith(text.replace('a = 1', 'a = 1\r\n# %pwd'))).toBe(true);
  await expect(page.locator('.lm-TabBar-tab.jp-mod-dirty')).toHaveCount(0);

  await tab.type(3, '00');
  await tab.begin('docmanager:reload');
  await tab.dialog.getByRole('button', { name: 'Reload' }).click();
  await tab.shows('a = 1\n%pwd', 'Hi', 'print(a)', 'b = 2');
});

test('a label shows the name of a cell, and renames it', async ({ tab, project, page }) => {
  project.write('x.py', '# @block=load\nx = 1\n\n# @block=show\nx\n');
  project.write('y.py', '# %% <b>Title</b>\nx = 1\n\n# %%\nx\n');
  await tab.open('x.py');
  const label = index => tab.cell(index).getByLabel('Cell name');
  await expect(label(0)).toHaveValue('load');
  await label(1).click();
  await page.keyboard.press('ControlOrMeta+a');
  await page.keyboard.type('dda_b'); // Keys that are shortcuts in a notebook.
  await page.keyboard.press('Enter');
  await tab.save();
  expect(project.read('x.py')).toBe('# @block=load\nx = 1\n\n# @block=dda_b\nx\n');
  project.write('x.py', '# @block=read\nx = 1\n\n# @block=dda_b\nx\n');
  await expect(label(0)).toHaveValue('read');

  await tab.listed('y.py').dblclick();
  await expect(label(0)).toHaveValue('<b>Title</b>');
  await label(0).fill('');
  await tab.cell(1).hover();
  await label(1).fill('Second');
  await label(1).press('Enter');
  await label(1).fill('not this');
  await label(1).press('Escape');
  await tab.save();
  expect(project.read('y.py')).toBe('# %%\nx = 1\n\n# %% Second\nx\n');
});

test('the launcher makes a script that can be renamed, restored and saved under other names', async ({
  tab,
  project,
  page
}) => {
  await tab.browse();
  await page.locator('.jp-LauncherCard', { hasText: 'Script Notebook' }).click();
  await (await tab.attached('untitled.py')).kernelIdle();
  await tab.type(0, 'print(__file__[-7:])');
  await tab.save();
  expect(project.read('untitled.py')).toBe('# %%\nprint(__file__[-7:])\n');
  await project.cli('run', 'untitled.py');
  await expect.poll(() => project.exists('__outputs__/untitled.py.ipynb')).toBe(true);

  const saved = page.waitForRequest(
    r => r.url().includes('/api/workspaces/') && /named\.py","factory":"Script/.test(r.postData())
  );
  await tab.begin('docmanager:rename');
  await tab.dialog.locator('input').fill('named.py');
  await page.keyboard.press('Enter');
  await tab.attached('named.py');
  await expect.poll(() => project.exists('__outputs__/named.py.ipynb')).toBe(true);
  expect(project.exists('__outputs__/untitled.py.ipynb')).toBe(false);
  expect((await project.cli('run', 'named.py')).stdout).toBe('amed.py\n');

  await (await saved).response();
  await page.evaluate(() => history.replaceState(null, '', location.pathname.split('/tree/')[0]));
  await tab.reload();
  await tab.prints('amed.py\n');
  await expect(tab.dialog).toHaveCount(0);

  for (const name of ['copy.py', 'copy.ipynb']) {
    await tab.command('docmanager:save-as');
    await tab.dialog.locator('input').fill(project.path(name));
    await page.keyboard.press('Enter');
    await expect(page.locator('.lm-DockPanel .lm-TabBar-tab.lm-mod-current')).toHaveText(name);
    await tab.attached(name);
    await tab.prints('amed.py\n');
  }
  expect(project.read('copy.py')).toBe(project.read('named.py'));
  expect(JSON.parse(project.read('copy.ipynb')).cells).toHaveLength(1);
});

test('the tour has its menus, toolbars, contents, completion and widget', async ({
  tab,
  project,
  page
}) => {
  const tour = readFileSync(join(__dirname, '../examples/tour.py'), 'utf8');
  project.write('tour.py', tour);
  await (await tab.open('tour.py')).kernelIdle();
  await page.menu.clickMenuItem('Run>Run All Cells');
  await expect(tab.output(1).locator('table')).toContainText('damping 0.1');
  await expect(tab.output(2).locator('img')).toBeAttached();

  await page.notebook.selectCells(3);
  const readout = tab.output(3).locator('.widget-readout');
  await expect(readout).toHaveText('0.30');
  const before = await tab.output(3).locator('img').getAttribute('src');
  await readout.fill('0.9');
  await readout.press('Enter');
  await expect(tab.output(3).locator('img')).not.toHaveAttribute('src', before);

  await page.sidebar.openTab('table-of-contents');
  await expect(page.locator('.jp-TableOfContents')).toContainText('A tour of Jupyter Bridge');

  await tab.type(2, '\nsprings.descr');
  await expect(tab.cell(2).locator('.jp-cell-toolbar')).toBeVisible();
  // The page gives the kernel a second to answer, which its first completion can exceed.
  await expect(async () => {
    await page.keyboard.press('Tab');
    const completed = page
      .locator('.jp-Completer-item', { hasText: 'describe' })
      .or(tab.cell(2).getByText('describe'));
    await expect(completed.first()).toBeVisible({ timeout: 3000 });
  }).toPass();
  await page.keyboard.press('Escape');

  await page.menu.clickMenuItem('Kernel>Restart Kernel and Clear Outputs of All Cells…');
  await tab.dialog.getByRole('button', { name: /Confirm/ }).click();
  await tab.prints('', '', '', '');
  await tab.kernelIdle();
  await page.notebook.selectCells(1);
  await tab.panel.locator('[data-command="notebook:run-cell-and-select-next"]').click();
  await expect(tab.prompt(1)).toHaveText('[1]:');
  expect(project.read('tour.py')).toBe(tour);
});

test('files come back as they were saved, whatever their encoding', async ({ tab, project }) => {
  const text = '# %%\r\ns = "café"\r\n';
  const files = {
    'utf16.py': text => Buffer.from('\ufeff' + text, 'utf16le'),
    'bom 数据.py': text => Buffer.from('\ufeff' + text),
    'cr.py': text => Buffer.from(text.replaceAll('\r\n', '\r')),
    'latin.py': text => Buffer.from('# coding: latin-1\r\n' + text, 'latin1')
  };
  for (const [name, encode] of Object.entries(files)) project.write(name, encode(text));
  project.write('empty.py', '');
  project.write('bad.py', Buffer.from(text, 'latin1'));
  await tab.browse();

  for (const [name, encode] of Object.entries(files)) {
    await tab.listed(name).dblclick();
    await tab.attached(name);
    await tab.shows('s = "café"');
    await tab.type(0, ' * 2');
    await tab.save();
    expect(project.bytes(name)).toEqual(encode(text.replace('é"', 'é" * 2')));
  }

  await tab.type(0, ' # Ł');
  await tab.begin('docmanager:save');
  await expect(tab.dialog).toContainText('Ł');
  await tab.dialog.getByRole('button').last().click();
  expect(project.bytes('latin.py')).toEqual(files['latin.py'](text.replace('é"', 'é" * 2')));
  expect(await tab.dirty()).toBe(true);

  await tab.listed('bad.py').dblclick();
  await expect(tab.dialog).toContainText(/line 2.*UTF-8/is);
  await tab.dialog.getByRole('button').last().click();

  await project.cli('open', 'empty.py');
  await tab.shows('');
  await tab.save();
  expect(project.read('empty.py')).toBe('');
  project.write('empty.py', script('a = 1'));
  await tab.shows('a = 1');
});

test('other dialects keep their markers, and an attachment becomes a file', async ({
  tab,
  project,
  page
}) => {
  const text =
    '# Databricks notebook source\n# MAGIC %md\n# MAGIC Hi\n\n# COMMAND ----------\n\na = 1\n';
  project.write('x.py', text);
  await tab.open('x.py');
  await tab.type(1, '0');
  const attachments = { 'a.png': { 'image/png': 'AAAA' } };
  await page.evaluate(attachments => {
    const [cell] = window.jupyterapp.shell.currentWidget.model.sharedModel.cells;
    cell.updateSource(2, 2, ' ![](attachment:a.png)');
    cell.setAttachments(attachments);
  }, attachments);
  await tab.save();
  // The page may make the file before this save, or after.
  const saved = async () => (
    await tab.save(),
    project.read('x.py').replace(/\w{16}\.png/, 'a.png')
  );
  await expect.poll(saved).toBe(text.replace('1', '10').replace('Hi', 'Hi ![](x_images/a.png)'));
  await tab.reload();
  await expect(tab.cell(0).locator('img')).toHaveAttribute('src', /\/x_images\/\w{16}\.png/);
});

test('Notebook 7 opens, runs, follows and saves a script', async ({
  tab,
  newTab,
  project,
  page,
  context
}) => {
  project.write(
    'x.py',
    script('import ipywidgets\nipywidgets.Button(description="Press")', 'print(1)')
  );
  project.write('y.py', script('print("why")'));
  await tab.visit(`tree/${project.name}`);
  const opened = context.waitForEvent('page');
  await tab.listed('x.py').dblclick();
  const notebook = await (await newTab({ page: await opened })).attached('x.py');
  expect(notebook.page.url()).toContain('/notebooks/');

  await notebook.kernelIdle();
  await notebook.shiftEnter(0);
  await expect(notebook.output(0).getByRole('button', { name: 'Press' })).toBeVisible();
  project.replace('x.py', project.read('x.py').replace('(1)', '(2)'));
  expect((await project.cli('run', 'x.py', '--cell', 1)).stdout).toBe('2\n');
  await expect(notebook.output(1)).toHaveText('2');
  await notebook.type(1, ' # two');
  await notebook.save();
  expect(project.read('x.py')).toContain('print(2) # two\n');
  await notebook.visit(`notebooks/${project.path('x.py')}`);
  await expect(notebook.output(1)).toHaveText('2');

  const another = context.waitForEvent('page');
  expect((await project.cli('run', 'y.py')).stdout).toBe('why\n');
  await expect((await another).locator('.jp-OutputArea')).toHaveText('why');
  expect(page.url()).toContain('/tree/');
});
