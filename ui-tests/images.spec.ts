import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import * as fs from 'node:fs';

import { expect, ipynb, test } from './support';

const SCRIPT = '# %% [markdown]\n# Sales\n';
const WIDTH = 240;

/** A PNG of one colour, in base64. */
const picture = (tab, colour = 'teal') =>
  tab.page.evaluate(
    ([colour, width]) => {
      const canvas = Object.assign(document.createElement('canvas'), { width, height: 80 });
      Object.assign(canvas.getContext('2d'), { fillStyle: colour }).fillRect(0, 0, width, 80);
      return canvas.toDataURL().split(',')[1];
    },
    [colour, WIDTH]
  );

const hashOf = png => createHash('sha256').update(png, 'base64').digest('hex').slice(0, 16);

/** Put the cursor at the end of the first cell. */
async function edit(tab) {
  const editor = tab.cell(0).locator('.cm-content');
  if (!(await editor.isVisible())) await tab.cell(0).dblclick({ position: { x: 500, y: 15 } });
  await tab.type(0, '');
  return editor;
}

/** Paste or drop a file, which unlike the clipboard's image has a name of its own. */
async function give(tab, png, name = 'chart.png', how = 'paste') {
  const editor = await edit(tab);
  await editor.evaluate(
    (node, [png, name, how]) => {
      const data = new DataTransfer();
      const bytes = Uint8Array.from(atob(png), sign => sign.charCodeAt(0));
      data.items.add(new File([bytes], name, { type: 'image/png' }));
      const init = { bubbles: true, cancelable: true, clipboardData: data, dataTransfer: data };
      node.dispatchEvent(new (how === 'drop' ? DragEvent : ClipboardEvent)(how, init));
    },
    [png, name, how]
  );
}

const attachments = tab =>
  tab.page.evaluate(() => {
    const cell = window.jupyterapp.shell.currentWidget.model.sharedModel.cells[0];
    return Object.keys(cell.toJSON().attachments ?? {});
  });

/** The first cell shows this many images, each of which has loaded. */
function draws(tab, count) {
  const images = tab.cell(0).locator('.jp-RenderedMarkdown img');
  const widths = () => images.evaluateAll(all => all.map(image => image.naturalWidth));
  return expect.poll(widths).toEqual(Array(count).fill(WIDTH));
}

const render = tab => tab.command('notebook:render-all-markdown');

test('a pasted image is a file that git keeps, and a fresh clone exports', async ({
  tab,
  page,
  project
}, info) => {
  const git = (...args) =>
    execFileSync('git', ['-c', 'user.name=A', '-c', 'user.email=a@example.com', ...args], {
      cwd: project.file('.'),
      stdio: 'pipe'
    });
  const [stem, address] = ['Übung (1) [a]', '%C3%9Cbung%20%281%29%20%5Ba%5D_images'];
  project.write(`${stem}.py`, SCRIPT);
  git('init');
  git('add', '.');
  git('commit', '-m', 'Start');
  await tab.open(`${stem}.py`);

  const png = await picture(tab);
  const link = `${address}/${hashOf(png)}.png`;
  await give(tab, png, 'größe] (2).png');
  const first = `Sales![größe\\] (2).png](${link})`;
  await tab.shows(first);
  await page.keyboard.type(' and ');
  await give(tab, png, 'again.png', 'drop');
  const source = `${first} and ![again.png](${link})`;
  await tab.shows(source);
  expect(await attachments(tab)).toEqual([]);
  expect(fs.readdirSync(project.file(`${stem}_images`))).toEqual([`${hashOf(png)}.png`]);
  await render(tab);
  await draws(tab, 2);
  await page.screenshot({ path: info.outputPath('pasted.png') });
  await tab.save();
  await tab.reload();
  await draws(tab, 2);

  git('stash', '--include-untracked');
  await tab.shows('Sales');
  git('stash', 'pop');
  await tab.shows(source);
  await draws(tab, 2);

  const downloading = page.waitForEvent('download');
  await tab.command('notebook:export-to-format', { format: 'html' });
  expect(fs.readFileSync(await (await downloading).path(), 'utf8').split(png)).toHaveLength(3);

  git('add', '.');
  git('commit', '-m', 'Add an image');
  git('clone', '.', 'clone');
  expect(project.exists('clone/__outputs__')).toBe(false);
  expect((await project.json('export', `clone/${stem}.py`, '--to', 'html')).notes).toBeUndefined();
  expect(project.read(`clone/${stem}.html`).split(`data:image/png;base64,${png}`)).toHaveLength(3);
  await project.cli('export', `clone/${stem}.py`, '--output', 'reports/r.md');
  expect(project.read('reports/r.md')).toContain(source.replaceAll(link, `../clone/${link}`));
});

test('only the tab of the paste writes, and it overwrites nothing', async ({
  tab,
  newTab,
  page,
  project
}) => {
  project.write('x.py', SCRIPT);
  await tab.open('x.py');
  const other = await (await newTab()).open('x.py');
  await other.attached('x.py', 2);
  const requests = [];
  other.page.on('request', sent => /contents.*x_images/.test(sent.url()) && requests.push(sent));
  const png = await picture(tab);
  project.write(`x_images/${hashOf(png)}.png`, 'mine');

  // The write waits, as on a slow network, until the other tab has the attachment.
  let release;
  const held = new Promise(resolve => (release = resolve));
  await page.route(/contents.*x_images/, route => held.then(() => route.continue()));
  await page.bringToFront();
  await give(tab, png);
  await expect.poll(() => attachments(other)).toHaveLength(1);
  await page.keyboard.type('!');
  await page.evaluate(() => {
    const { cells } = window.jupyterapp.shell.currentWidget.model.sharedModel;
    cells[0].undoManager.stopCapturing();
  });
  release();
  const source = `Sales![chart.png](x_images/${hashOf(png)}-2.png)!`;
  await other.shows(source);
  await expect.poll(() => attachments(other)).toEqual([]);
  await draws(other, 1);
  expect(project.read(`x_images/${hashOf(png)}.png`)).toBe('mine');

  // Undo must not leave a link to an attachment that is gone.
  await page.keyboard.press('ControlOrMeta+z');
  await expect.poll(() => attachments(tab)).toHaveLength(1);
  await page.keyboard.press('ControlOrMeta+Shift+z');
  await tab.shows(source);
  expect(await attachments(tab)).toEqual([]);
  expect(requests).toEqual([]);
});

test('the image on the clipboard becomes a file, but not in an .ipynb', async ({
  tab,
  page,
  context,
  project
}) => {
  await context.grantPermissions(['clipboard-read', 'clipboard-write']);
  const paste = async () => {
    await edit(tab);
    await page.evaluate(
      png => {
        const bytes = Uint8Array.from(atob(png), sign => sign.charCodeAt(0));
        const blob = new Blob([bytes], { type: 'image/png' });
        return navigator.clipboard.write([new ClipboardItem({ 'image/png': blob })]);
      },
      await picture(tab)
    );
    await page.keyboard.press('ControlOrMeta+v');
  };
  const cell = { cell_type: 'markdown', source: 'Sales', outputs: undefined };
  project.write('n.ipynb', ipynb({ ...cell, execution_count: undefined }));
  await tab.open('n.ipynb');
  await paste();
  await expect.poll(() => attachments(tab)).toHaveLength(1);
  await tab.save();

  project.write('x.py', SCRIPT);
  await tab.open('x.py');
  await paste();
  await tab.shows(expect.stringMatching(/^Sales!\[image\.png\]\(x_images\/\w{16}\.png\)$/));
  expect(project.read('n.ipynb')).toContain('(attachment:');
  expect(project.exists('n_images')).toBe(false);
});

test.describe('in a read-only folder', () => {
  // Root may write anywhere unless it gives up that right.
  const wrapper = process.getuid?.() === 0 ? ['setpriv', '--bounding-set=-dac_override'] : [];
  test.use({ ownServer: { wrapper } });

  test('the image stays an attachment, which opening leaves alone', async ({
    tab,
    page,
    project
  }) => {
    project.write('x.py', SCRIPT);
    await tab.open('x.py');
    const png = await picture(tab);
    fs.chmodSync(project.file('.'), 0o555);
    try {
      await give(tab, png);
      await expect(page.getByText(/Could not write the image to x_images/)).toBeVisible();
    } finally {
      fs.chmodSync(project.file('.'), 0o755);
    }
    const [name] = await attachments(tab);
    await tab.save();
    await expect.poll(() => project.read('__outputs__/x.py.ipynb')).toContain(png);

    await tab.reload();
    await draws(tab, 1);
    expect([await attachments(tab), await tab.dirty()]).toEqual([[name], false]);
    // Writes go in order, so this one would come after any that opening had started.
    const red = await picture(tab, 'red');
    await give(tab, red);
    await expect.poll(async () => (await tab.each('source'))[0]).toContain(hashOf(red));
    expect(fs.readdirSync(project.file('x_images'))).toEqual([`${hashOf(red)}.png`]);
    expect(await attachments(tab)).toEqual([name]);
  });
});

test('a missing attachment fails no export', async ({ tab, page, project }) => {
  project.write('x.py', `${SCRIPT}# ![](attachment:gone.png)\n`);
  const { status, stdout, stderr } = await project.cli('export', 'x.py', '--to', 'html');
  expect([status, stdout + stderr]).toEqual([0, expect.stringContaining('"gone.png" of cell 0')]);

  await tab.open('x.py');
  const downloading = page.waitForEvent('download');
  await tab.command('notebook:export-to-format', { format: 'html' });
  expect((await downloading).suggestedFilename()).toBe('x.html');
  await expect(page.getByText(/"gone.png" of cell 0 is missing/)).toBeVisible();
});
