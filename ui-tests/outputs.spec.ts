import { execFileSync } from 'node:child_process';
import { readdirSync } from 'node:fs';

import { expect, ipynb, script, test, waitFor } from './support';

const STORED = '__outputs__/x.py.ipynb';

const close = async tab => {
  await tab.command('application:close');
  await expect(tab.panel).toHaveCount(0);
};

test('outputs come back on reopening, after the script was reformatted and reordered', async ({
  tab,
  project,
  server
}) => {
  project.write(
    'x.py',
    script(
      "print( 'one',1 )",
      "print( 'two',2 )",
      'from IPython.display import HTML\nHTML("<b id=mine style=\'position:fixed\'>b</b><script>window.ran=1</script>")'
    )
  );
  await tab.open('x.py');
  await project.cli('run', 'x.py');
  await expect.poll(() => project.read(STORED)).toContain('text/html');
  const validate = `import nbformat; nbformat.validate(nbformat.read("${STORED}", nbformat.NO_CONVERT))`;
  execFileSync(server.executable('python'), ['-W', 'error', '-c', validate], {
    cwd: project.file('.')
  });
  execFileSync('git', ['init', '-q'], { cwd: project.file('.') });
  expect(
    execFileSync('git', ['status', '--short'], { cwd: project.file('.') }).toString()
  ).not.toContain('__outputs__');

  await close(tab);
  await server.shutDownKernels();
  const last = project.read('x.py').split('# %%\n')[3].trim();
  project.write('x.py', script('new = 0', 'print("two", 2)', 'print("one", 1, "more")', last));
  await tab.page.evaluate(() => delete window.ran);
  await project.cli('open', 'x.py');
  await tab.prints('', 'two 2\n', 'one 1\n', '<IPython.core.display.HTML object>');
  await expect(tab.prompt(1)).toHaveText('[2]:');
  // What the user's own kernel made is still trusted.
  await tab.page.waitForFunction(() => window.ran === 1);
});

test("someone else's outputs are not trusted, and a damaged file is set aside", async ({
  tab,
  project,
  page
}) => {
  const data = {
    'text/html': '<b>theirs</b><img src=x onerror="window.ran=1"><script>window.ran=1</script>'
  };
  const outputs = [data, { 'application/javascript': 'window.ran=1', 'text/plain': 'js' }].map(
    data => ({
      output_type: 'display_data',
      data,
      metadata: {}
    })
  );
  project.write('x.py', '# %% trusted=true\nshow()\n\n# %%\nprint(1)\n');
  project.write(
    STORED,
    ipynb({ source: 'show()', outputs, metadata: { trusted: true } }, 'print(1)')
  );
  await tab.open('x.py');
  await expect(tab.output(0)).toContainText('theirs');
  // Storing it again, with an output of our own, must not sign it.
  await project.cli('run', 'x.py', '--cell', 1);
  await expect.poll(() => project.read(STORED)).toContain('"1\\n"');
  expect(await page.evaluate(() => window.ran)).toBeUndefined();
  await tab.reload();
  await expect(tab.output(0)).toContainText('theirs');
  expect(await page.evaluate(() => window.ran)).toBeUndefined();

  await close(tab);
  project.write(STORED, '{"cells": [');
  await project.cli('open', 'x.py');
  await expect(page.locator('.jp-toast-message')).toContainText('x.py.ipynb');
  await tab.shows('show()', 'print(1)');
  const aside = readdirSync(project.file('__outputs__')).map(name =>
    project.read(`__outputs__/${name}`)
  );
  expect(aside).toContain('{"cells": [');
});

test('a declared pair holds the outputs, a namesake is left alone, and storage can be off', async ({
  tab,
  project
}) => {
  project.write('a.sync.py', script('print("pair")'));
  project.write('b.py', script('print("own")'));
  project.write('b.ipynb', ipynb('unrelated'));
  project.write('c.py', script('print("off")'));
  await tab.open('a.sync.py');
  for (const name of ['a.sync.py', 'b.py']) await project.cli('run', name);
  await expect.poll(() => project.read('a.sync.ipynb')).toContain('"pair\\n"');
  await expect.poll(() => project.read('__outputs__/b.py.ipynb')).toContain('"own\\n"');
  expect(project.read('b.ipynb')).toBe(ipynb('unrelated'));

  await tab.set('storeOutputs', false);
  await project.cli('run', 'c.py');
  await tab.prints('off\n');
  await tab.save();
  expect(readdirSync(project.file('__outputs__')).sort()).toEqual(['.gitignore', 'b.py.ipynb']);
});

const LONG = [
  'from IPython.display import clear_output, display\nhandle = display("waiting", display_id=True)',
  [
    'print("gone")',
    'clear_output(wait=True)',
    'for n in range(3): print("line", n)',
    'print("10%", end="\\r", flush=True)',
    'handle.update("started")',
    waitFor('go1'),
    'print("50%", flush=True)',
    'open("halfway", "w").close()',
    waitFor('go2'),
    'print("last")',
    'handle.update("finished")'
  ].join('\n'),
  'print("queued")'
];
const LINES = 'line 0\nline 1\nline 2\n';

const faults = {
  'a reload': async ({ tab, meanwhile }) => {
    await tab.page.goto('about:blank', { waitUntil: 'commit' }).catch(() => {});
    await meanwhile();
    return tab.open('x.py');
  },
  'closing the tab': async ({ tab, newTab, meanwhile }) => {
    await tab.page.close();
    await meanwhile();
    return (await newTab()).open('x.py');
  },
  'a cut connection': async ({ tab, tunnel, meanwhile }) => {
    tunnel.cut();
    await expect(tab.banner).toContainText('Reconnecting');
    await meanwhile();
    tunnel.mend();
    return tab;
  },
  'moving the cell': async ({ tab, project, meanwhile }) => {
    for (const order of [
      [1, 0, 2],
      [0, 2, 1],
      [0, 1, 2]
    ])
      await project.sync('x.py', script(...order.map(at => LONG[at])));
    await meanwhile();
    return tab;
  }
};

for (const [name, fault] of Object.entries(faults)) {
  test(`a long run goes on through ${name}, with every line once`, async ({
    newTab,
    tunnel,
    project
  }) => {
    project.write('x.py', script(...LONG));
    let tab = await (await (await newTab({ url: tunnel.url })).open('x.py')).kernelIdle();
    await project.cli('run', 'x.py', '--cell', 0);
    await expect.poll(() => project.read(STORED)).toContain("'waiting'");
    if (name === 'closing the tab') {
      project.start(['run', 'x.py', '--cell', '1:']);
    } else {
      await tab.type(1, '');
      await tab.begin('notebook:run-all-below');
    }
    await tab.prints("'started'", `${LINES}10%`, '');

    const meanwhile = async () => {
      project.write('go1', '');
      await expect.poll(() => project.exists('halfway')).toBe(true);
    };
    tab = await fault({ tab, newTab, tunnel, project, meanwhile });
    await tab.prints("'started'", `${LINES}50%\n`, '');
    await expect(tab.prompt(1)).toHaveText('[*]:');
    expect(await tab.each('running')).toEqual([false, true, true]);

    project.write('go2', '');
    await expect(tab.prompt(2)).toHaveText('[3]:');
    await tab.prints("'finished'", `${LINES}50%\nlast\n`, 'queued\n');
    expect(await tab.each('running')).toEqual([false, false, false]);
    await expect.poll(() => project.read(STORED)).toContain('"queued\\n"');
    await tab.reload();
    await tab.prints("'finished'", `${LINES}50%\nlast\n`, 'queued\n');
  });
}
