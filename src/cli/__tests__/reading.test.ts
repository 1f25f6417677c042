import { execFileSync } from 'node:child_process';
import * as fs from 'node:fs';
import { code, display, figure, ipynb, PNG, prose, raised, stream } from './notebooks';
import { failure, POSIX, PYTHON, Sandbox } from './sandbox';

const box = new Sandbox();
afterAll(() => box.close());

const read = (name: string) => fs.readFileSync(box.path(name), 'utf8');
const python = (...args: string[]) => `${execFileSync(PYTHON, args, { cwd: box.folder })}`;

const LOG = Array.from({ length: 500 }, (_, i) => `step ${i}\n`).join('');
const PROSE = '# Sales\n![](attachment:a.png)';
const SCRIPT = `# %% [markdown]
# # Sales
# ![](attachment:a.png)

# %% train
train()

# %%
plot(2)

# %%
secret / 0

# %%
later = 1
`;
const CELLS = [
  prose(PROSE, { 'a.png': { 'image/png': PNG } }),
  code('train()', stream(LOG.split(/(?<=\n)/))),
  code('plot(1)', figure, stream('```\n<b>text</b>\n')),
  code('secret / 0', raised)
];

/** A script whose third cell was edited, and whose last was added, since it ran. */
function project(folder) {
  box.write(`${folder}/a.py`, SCRIPT);
  box.write(`${folder}/__outputs__/a.py.ipynb`, ipynb(CELLS));
  return { cwd: folder };
}

describe('show', () => {
  const here = project('show');

  test('gives whole nbformat outputs as JSON', async () => {
    const { cells } = await box.json(['show', 'a.py'], here);
    expect(cells.map(({ status, stale }) => [status, stale])).toEqual([
      [null, false],
      ['ok', false],
      ['ok', true],
      ['error', false],
      ['never_run', false]
    ]);
    expect(cells[1]).toMatchObject({ name: 'train', execution_count: 1, outputs: [stream(LOG)] });
    expect(cells[2].outputs[0].data['image/png']).toBe(PNG);
    expect(fs.readFileSync(cells[2].files[0].path, 'base64')).toBe(PNG);
  });

  test('prints bounded text, and the files that hold the rest', async () => {
    const { stdout } = await box.run(['show', 'a.py'], here);
    const [, log] = /step 19\n\[… 460 lines cut; all of it is in (.*)\]\nstep 480\n/.exec(stdout)!;
    expect(fs.readFileSync(log, 'utf8')).toBe(LOG.trimEnd());
    expect(stdout).toMatch(/stale.*\n {4}plot\(2\)\n[^]*\[image\/png: .*[0-9a-f]{16}\.png\]/);
    expect(stdout).toContain('\n----> 1 secret / 0\n');
    expect(fs.readdirSync(box.path('show')).sort()).toEqual(['__outputs__', 'a.py']);
    const full = await box.run(['show', 'a.py', '--line', '6', '--full', '--no-input'], here);
    expect(full.stdout.replace(/^==.*\n/, '')).toBe(LOG);
  });

  test('says where to go on in a long notebook, and cuts what is huge from JSON', async () => {
    const huge = code('x', display({ 'text/html': 'x'.repeat(2 << 20) }));
    box.write('long.ipynb', ipynb([...Array(600).fill(code('x = 1', stream('1'))), huge]));
    const [shown, outline, { cells }] = await Promise.all([
      box.run(['show', 'long.ipynb']),
      box.run(['cells', 'long.ipynb']),
      box.json(['show', 'long.ipynb', '--cell', 'id-600'])
    ]);
    expect(shown.stdout.length).toBeLessThan(30_000);
    expect(shown.stdout).toMatch(/more cells; go on with --cell \d+:601/);
    expect(outline.stdout).toMatch(/101 more cells; go on with --cell 500:601/);
    const [{ path }] = cells[0].files;
    expect(cells[0].outputs).toEqual([display({ 'text/plain': `[text/html: ${path}]` })]);
    expect(fs.statSync(path).size).toBe(2 << 20);
  });

  test('shows the sources if the output file is damaged, and says so', async () => {
    box.write('damaged.py');
    box.write('__outputs__/damaged.py.ipynb', '{"cells": [');
    expect(await box.run(['show', 'damaged.py'])).toEqual({
      exit: 0,
      stdout: expect.stringContaining('print(1)'),
      stderr: expect.stringMatching(/outputs were not read.*line 1/)
    });
  });

  // Windows has no `pty`.
  (POSIX ? test : test.skip)('has colour on a terminal, unless NO_COLOR is set', () => {
    const spawn =
      'import pty, sys; pty.spawn([sys.executable, "-m", "jupyter_bridge", *sys.argv[1:]])';
    const screen = NO_COLOR =>
      `${execFileSync(PYTHON, ['-c', spawn, 'show', 'a.py', '--cell', '3'], {
        cwd: box.path('show'),
        env: { ...box.env, TERM: 'xterm', NO_COLOR }
      })}`;
    expect(screen('')).toContain('\x1b[31m----> 1');
    expect(screen('1')).toContain('\n----> 1 secret / 0\r\n');
  });
});

describe('search', () => {
  const here = project('search');
  const pasted = `![](data:image/png;base64,${PNG})`;
  box.write('search/deep/b.ipynb', ipynb([prose(pasted), code('x\nTrain(9)', figure)]));
  box.write('search/deep/broken.ipynb', '{');
  box.write('search/a.out.py', 'train()');
  box.write('search/.hidden/c.py', 'train()');

  test('covers the sources and outputs under a folder', async () => {
    const { exit, stdout, stderr } = await box.run(['search', '-i', '^train\\(|step 499'], here);
    expect([exit, ...stdout.replaceAll('\\', '/').split('\n')]).toEqual([
      0,
      'a.py:6: cell 1: train()',
      'a.py:5: cell 1 output: step 499',
      'deep/b.ipynb: cell 1 line 2: Train(9)',
      ''
    ]);
    expect(stderr).toMatch(/Skipped: .*broken\.ipynb/);
  });

  test('never looks at base64', async () => {
    const found = await box.json(['search', '-F', PNG.slice(4, 20), '.'], here);
    expect(found).toMatchObject({ exit: 0, matches: [], files: 2 });
  });

  test('counts what it leaves out, and fails for a missing file', async () => {
    const args = ['search', 'step', 'a.py', 'gone.py', '--max', '1', '--in', 'output'];
    expect(await box.json(args, here)).toMatchObject({
      ...failure(2, 'not_found'),
      total: 500,
      matches: [{ path: 'a.py', index: 1, name: 'train', in: 'output', text: 'step 0' }]
    });
  });
});

describe('export', () => {
  const here = project('report');
  const report = (...args) => box.json(['export', 'a.py', ...args], here);

  test('does not miss the outputs of a cell that is never to run', async () => {
    box.write('report/skips.py', '# %% tags=["skip-execution"]\nslow()\n');
    const { ok, notes = [] } = await box.json(['export', 'skips.py', '--to', 'md'], here);
    expect([ok, notes]).toEqual([true, []]);
  });

  test('HTML needs no other file, whatever lies in the folder', async () => {
    box.write('report/json.py', 'raise SystemExit(9)');
    box.write('report/lab/index.html.j2', 'not the template');
    const { stale, notes } = await report('--no-input');
    expect([stale, notes.join()]).toEqual([
      [2],
      expect.stringMatching(/Stale .*2.*reached cell 4/)
    ]);
    const page = read('report/a.html');
    expect(page.split(`data:image/png;base64,${PNG}`)).toHaveLength(3);
    expect(page).toContain('&lt;b&gt;text&lt;/b&gt;');
    expect(page).toContain('ZeroDivisionError');
    expect(page).not.toMatch(/secret|later|(src|href)="http|import\("http/);
  });

  test('Markdown has its images in figures/', async () => {
    const { figures } = await report('--output', 'out/r.md');
    expect(figures.map(file => fs.readFileSync(box.path(`report/${file}`), 'base64'))).toEqual([
      PNG
    ]);
    const link = `(figures/${fs.readdirSync(box.path('report/out/figures'))[0]})`;
    expect(read('report/out/r.md')).toContain(
      `# Sales\n![]${link}\n\n\`\`\`python\ntrain()\n\`\`\``
    );
    expect(read('report/out/r.md')).toContain(
      `${link}\n\n\`\`\`\`text\n\`\`\`\n<b>text</b>\n\`\`\`\``
    );
  });

  test('linked images are embedded or rebased, and a missing attachment is only noted', async () => {
    const address = '%C3%BC%20%281%29_images/a.png';
    const lines = [
      `![a \\] b](${address})`,
      '![](<ü (1)_images/a.png> "title")',
      `<img width=9 src='${address}'>`,
      '![][ref]',
      `[ref]: ${address}`,
      `\`![](${address}) ![](attachment:code.png)\``,
      '![](../out%20side.png) ![](absent%.png) ![](attachment:gone%20ü.png)'
    ];
    box.write('linked/in (x)/a.py', `# %% Intro [markdown]\n# ${lines.join('\n#\n# ')}\n`);
    box.write('linked/in (x)/ü (1)_images/a.png', Buffer.from(PNG, 'base64'));
    box.write('linked/out side.png', Buffer.from(PNG, 'base64'));
    for (const to of ['html', 'md', 'ipynb', 'out.py']) {
      const args = ['export', 'in (x)/a.py', '--to', to, '--output', 'out/'];
      const { notes } = await box.json(args, { cwd: 'linked' });
      expect(notes).toEqual([expect.stringContaining('"gone ü.png" of cell 0 (Intro)')]);
    }
    expect(read('linked/out/a.html').split(`data:image/png;base64,${PNG}`)).toHaveLength(5);
    const way = '../in%20%28x%29/';
    expect(read('linked/out/a.md').split('\n\n').slice(0, 7)).toEqual([
      ...lines.slice(0, 5).map(line => line.replace(/%C3|ü/, `${way}$&`)),
      lines[5],
      lines[6].replace('../', `${way}../`)
    ]);
  });

  test('HTML finds an attachment by its encoded name, and survives an output that names none', async () => {
    const cells = [
      prose('![](attachment:a%20b.png) <img src="attachment:a b.png">', {
        'a b.png': { 'image/png': PNG }
      }),
      code('x', display({ 'text/markdown': '![](attachment:gone.png)' }))
    ];
    box.write('attached.ipynb', ipynb(cells));
    expect((await box.json(['export', 'attached.ipynb'])).notes).toBeUndefined();
    expect(read('attached.html').split(`data:image/png;base64,${PNG}`)).toHaveLength(3);
  });

  test("nobook's form is the script with comments added", async () => {
    await report('--to', 'out.py');
    const text = read('report/a.out.py');
    expect(text.replace(/^# (>>>|!!!).*\n/gm, '')).toBe(SCRIPT);
    expect(text).toContain('# >>> step 499\n# %%\n');
    expect(text).toMatch(/# !!! ZeroDivisionError: division by zero\n# %%\nlater = 1\n$/);
  });

  test('a notebook is valid, and replaces an earlier export until that is edited', async () => {
    await report('--to', 'ipynb', '--no-input');
    expect(read('report/a.ipynb')).not.toContain('secret');
    await report('--to', 'ipynb');
    const check = `import nbformat as n; b = n.read("report/a.ipynb", 4); n.validate(b); print(b.cells[2].source, len(b.cells[2].outputs))`;
    expect(python('-W', 'error', '-c', check).trim()).toBe('plot(2) 2');
    box.write('report/a.ipynb', read('report/a.ipynb').replace('later = 1', 'mine = 1'));
    expect(await report('--to', 'ipynb')).toEqual(failure(2, 'conflict', { hint: /--force/ }));
    expect((await report('--to', 'ipynb', '--force')).ok).toBe(true);
  });

  test.each([
    [['--to', 'md'], 'conflict'],
    [['--to', 'out.py', '--output', 'a.py', '--force'], 'conflict'],
    [['--output', '__outputs__/a.py.ipynb', '--force'], 'conflict'],
    [['--to', 'html', '--output', 'a.md'], 'bad_request'],
    [['--output', ''], 'bad_request'],
    [['--to', 'pdf'], 'bad_request']
  ])('refuses %j', async (args, code) => {
    box.write('report/a.md', 'my notes');
    expect(await report(...args)).toEqual(failure(2, code));
    expect([read('report/a.md'), read('report/a.py')]).toEqual(['my notes', SCRIPT]);
  });
});

test.each([
  ['analysis', 'percent'],
  ['experiment', 'block'],
  ['tutorial', 'percent']
])('the %s template runs as it is', async (template, markers) => {
  const file = `my_${template}.py`;
  await box.run(['new', file, '--template', template, '--markers', markers]);
  expect(read(file)).toMatch(
    new RegExp(`^# (%% |@block=)\\w+ \\[markdown\\]\n# # My ${template}\n`)
  );
  expect(python(file)).toBe('');
});

test('vars does not blame the kernel for what a server refuses', async () => {
  const status = { hosts: [], notebooks: [{ path: 'far.py', hosts: [], kernel: { id: 'k' } }] };
  const { url } = await box.listen(({ url }, response) => {
    const reply = url.endsWith('/status')
      ? status
      : { type: 'file', run: 'r', cells: [], conflicts: [] };
    const code = url.endsWith('/events') ? 403 : /contents\/.*\//.test(url) ? 404 : 200;
    response.writeHead(code).end(JSON.stringify(reply));
  });
  expect(await box.json(['vars', 'far.py', '--server', url])).toEqual(failure(3, 'unauthorized'));
});
