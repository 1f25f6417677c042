import { readFileSync } from 'node:fs';

import { expect, script, test } from './support';

test('the Export menu converts a script notebook with its outputs', async ({
  page,
  tab,
  project
}) => {
  project.write('x.py', script('print("stale")'));
  await tab.open('x.py');
  await project.cli('edit', 'x.py', 'replace', '--cell', 0, '--source', 'print(6 * 7)');
  expect(await tab.each('source')).toEqual(['print(6 * 7)']);
  await project.cli('run', 'x.py');
  await tab.prints('42\n');

  const downloading = page.waitForEvent('download');
  await page.menu.clickMenuItem('File>Save and Export Notebook As>HTML');
  const download = await downloading;
  expect(download.suggestedFilename()).toBe('x.html');
  expect(readFileSync(await download.path(), 'utf8')).toMatch(/<title>x<\/title>[^]*<pre>42\n/);
  expect(project.read('x.py')).toBe(script('print(6 * 7)'));

  // Unlike PDF, this format fails on every machine: it has no template.
  await tab.command('notebook:export-to-format', { format: 'custom' });
  await expect(tab.dialog).toContainText(/Could not export.*(nbconvert failed|Exporter)/);

  await project.cli('edit', 'x.py', 'clear-outputs');
  await tab.prints('');
});
