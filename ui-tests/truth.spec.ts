/** One table of scripts gives the same with a tab, with none, in a throwaway kernel and under Python. */

import { spawnSync } from 'node:child_process';
import { dirname } from 'node:path';

import { expect, script, test } from './support';
import { CASES, FILES } from './support/cases';

const matching = wanted => (wanted instanceof RegExp ? expect.stringMatching(wanted) : wanted);
const textOf = ({ outputs }) =>
  outputs.flatMap(({ text, data, ename }) => text ?? data?.['text/plain'] ?? ename).join('');
const storedIn = (project, name) =>
  JSON.parse(project.read(name) ?? '{"cells": []}')
    .cells.filter(({ source }) => !source[0]?.startsWith('# Set for this run'))
    .map(textOf);

const WAYS = {
  'with a tab': [],
  'with no tab': [],
  'in a throwaway kernel': ['--fresh', '--output', 'kept.ipynb'],
  'on IPython 8': ['--kernel', 'older']
};

for (const [way, flags] of Object.entries(WAYS)) {
  test(`the table of scripts, ${way}`, async ({ tab, project }) => {
    test.setTimeout(400_000);
    for (const [name, text] of Object.entries(FILES)) project.write(name, text);
    project.write('x.py', script('pass'));
    if (way === 'with a tab') await tab.open('x.py');
    const isKept = flags.includes('--fresh');

    for (const each of CASES) {
      const { name, text, file = 'x.py', options = [], after = [], input, stored, error } = each;
      await test.step(name, async () => {
        project.write(file, text);
        const args = ['run', file, ...flags, ...options, '--', ...after];
        const { status, stdout, stderr } = await project.start(args, input).done;
        expect.soft({ name, status, stdout, stderr }).toEqual({
          name,
          status: each.exit ?? (error ? 1 : 0),
          stdout: matching(each.stdout ?? ''),
          stderr: expect.not.stringContaining('\x1b')
        });
        const said = stderr.replace(/^note: .*\n/gm, '');
        if (each.stderr) expect.soft(said, name).toMatch(each.stderr);
        if (error) expect.soft(said.trimEnd().split('\n').at(-1), name).toMatch(error);

        const statuses = each.statuses ?? stored.map(() => 'ok');
        const { cells } = (await project.json('runs', file)).runs.at(-1);
        const ran = statuses.filter(status => status !== 'never_run');
        expect
          .soft(
            cells.map(({ status }) => status),
            name
          )
          .toEqual(ran);
        const notebook = isKept ? 'kept.ipynb' : `${dirname(file)}/__outputs__/x.py.ipynb`;
        expect.soft(storedIn(project, notebook), name).toEqual(stored.map(matching));
        const shown = (await project.json('show', isKept ? notebook : file)).cells;
        expect
          .soft(
            shown.filter(({ source }) => !source.startsWith('# Set for')).map(cell => cell.status),
            name
          )
          .toEqual(statuses.map(status => (isKept && status === 'aborted' ? 'never_run' : status)));
      });
    }
  });
}

test('the table of scripts, under Python', ({ project, server }) => {
  for (const { name, text, after = [], stdout = '', error } of CASES.filter(c => !c.special)) {
    project.write('x.py', text);
    const ran = spawnSync(server.executable('python'), ['x.py', ...after], {
      cwd: project.file('.')
    });
    expect([name, `${ran.stdout}`, ran.status !== 0]).toEqual([name, stdout, !!error]);
  }
});
