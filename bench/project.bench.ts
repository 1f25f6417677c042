/** What following a project's Python, modules and files adds to a run, and to the user's code. */

import { execFileSync } from 'node:child_process';

import { expect, script, test } from '../ui-tests/support';
import { compare, median, note, now, sample, short } from './support/figures';

const IMPORTS = 'import matplotlib.pyplot as plt, pandas as pd, helpers';
const WORK = 'table = helpers.clean(pd.read_csv("data.csv"))';
const LOOP = `import copy, timeit
def work():
    id(copy.deepcopy([[n] for n in range(20)]))
    open("data.csv").close()
print(min(timeit.repeat(work, number=1000, repeat=10)) * 1000)`;
/** The kernel then neither looks at modules nor reads cells. */
const UNTRACK =
  'steps = get_ipython().ast_transformers\nsteps[:] = [s for s in steps if type(s).__name__ != "Project"]';

test('a warm run in a project', async ({ project, server }) => {
  project.write('data.csv', `x\n${'1\n'.repeat(1000)}`);
  project.write('helpers.py', 'def clean(table):\n    return table.dropna()\n');
  for (const name of ['x.py', 'y.py']) {
    project.write(name, script(IMPORTS, WORK, LOOP));
    expect((await project.cli('run', name)).status).toBe(0);
  }
  await project.cli('exec', 'y.py', UNTRACK);
  const timed = (work: () => Promise<unknown>) => async () => {
    const began = now();
    await work();
    return now() - began;
  };
  const run = (name: string) =>
    timed(async () => {
      const { run } = await server.api('execute', { path: project.path(name), cells: [1] });
      expect(await server.api(`runs/${run}?wait=60`)).toMatchObject({ status: 'ok' });
    });
  const rule = timed(() => server.api('interpreter', { path: project.path('x.py') }));
  const bare = timed(() => server.request('api/me'));
  const [tracked, plain, asking, http] = await sample([run('x.py'), run('y.py'), rule, bare], {
    rounds: 60,
    warmUp: 5,
    pauseMs: 300
  });
  const choosing = median(asking) - median(http);
  const added = median(tracked) - median(plain) + choosing;
  note({
    work: 'What a project adds to a warm run',
    ours: `${short(added)} ms`,
    other: `the run without: ${short(median(plain) - choosing)} ms`,
    ratio: '',
    target: 'at most 10 ms',
    met: added <= 10
  });

  const inKernel = async () => Number((await project.cli('run', 'x.py', '--cell', 2)).stdout);
  const inPython = async () =>
    Number(
      execFileSync(server.executable('python'), ['-c', `${IMPORTS}\n${LOOP}`], {
        cwd: project.file('.')
      })
    );
  const [ours, theirs] = await sample([inKernel, inPython], { rounds: 15, warmUp: 1 });
  compare('A loop of `deepcopy`, `id` and `open` in a cell', ours, ['under Python', theirs], {
    within: 1.1
  });
});
