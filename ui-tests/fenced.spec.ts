import { isLeftOut } from '../src/cli/__tests__/programs';
import { expect, test } from './support';
import { Editor } from './support/editors';

const chunk = (language, code) => `\`\`\`{${language}}\n${code}\n\`\`\`\n`;

test('a Quarto document is typed in Neovim, run at the cursor, and saved from the page', async ({
  project,
  tab
}) => {
  test.skip(isLeftOut('nvim'));
  const text = (first, second) =>
    `---\ntitle: T\n---\n\n${chunk('python', first)}\nSome prose.\n\n${chunk('python', second)}`;
  project.write('a.qmd', text('#| label: load\nx = 6', 'y = 1'));
  await tab.browse();
  await tab.listed('a.qmd').dblclick();
  await tab.attached('a.qmd');
  const editor = await new Editor('Neovim').start(project, 'a.qmd');
  try {
    await expect.poll(() => editor.get('status')).toContain('live');
    await editor.press('7G,jj13Goprint(x * 7)<Esc>,jj');
    await expect(tab.output(3)).toHaveText('42');
    await editor.press(':write<CR>');
    await expect.poll(() => project.read('a.qmd')).toContain('x * 7');
    await editor.quit();
  } finally {
    editor.child.kill('SIGKILL');
  }

  // The label is in the source, and the cell's name follows it.
  await tab.cell(1).locator('.cm-line').first().click();
  await tab.page.keyboard.type('ed');
  await tab.save();
  await expect(tab.cell(1).getByLabel('Cell name')).toHaveValue('loaded');
  await tab.type(1, '0');
  await tab.save();
  expect(project.read('a.qmd')).toBe(text('#| label: loaded\nx = 60', 'y = 1\nprint(x * 7)'));
  expect(await tab.dirty()).toBe(false);

  await tab.cell(1).getByLabel('Cell name').fill('read');
  await tab.page.keyboard.press('Enter');
  await tab.save();
  await expect(tab.cell(1)).toContainText('#| label: read');
  expect(project.read('a.qmd')).toBe(text('#| label: read\nx = 60', 'y = 1\nprint(x * 7)'));
  await expect(tab.cell(3).locator('.jp-Bridge-mark')).toBeVisible();
  await tab.reload();
  await expect(tab.output(3)).toHaveText('42');
});

test('a README opens as text, unless it is asked for as a notebook', async ({ project, tab }) => {
  project.write('README.md', '# Use\n\n```python\nprint(1)\n```\n');
  await tab.browse();
  await tab.listed('README.md').dblclick();
  await expect(tab.page.locator('.jp-FileEditor')).toContainText('print(1)');
  await tab.listed('README.md').click({ button: 'right' });
  await tab.page.getByText('Open as script notebook').click();
  await tab.shows('# Use', 'print(1)');
});
