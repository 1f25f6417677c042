/** Whole processes, on a warm kernel. */

import { execFileSync } from 'node:child_process';
import { join } from 'node:path';

import { expect, test } from '../ui-tests/support';
import { compare, now, sample } from './support/figures';
import { cells, scriptOf } from './support/notebooks';

test('run --line', async ({ project, server }) => {
  for (const name of ['x.py', 'y.py'])
    project.write(name, scriptOf(cells(50).with(0, 'print(42)')));
  const env = {
    ...server.env,
    JCLI_JUPYTER_SERVER_URL: server.url,
    JCLI_JUPYTER_SERVER_TOKEN: server.token
  };
  const run = (program: string, ...args: string[]) =>
    execFileSync(program, args, { cwd: project.file('.'), env, stdio: 'pipe' }).toString();
  const timed = (printed: string, program: string, ...args: string[]) => {
    return async () => {
      const began = now();
      const output = run(program, ...args);
      const took = now() - began;
      expect(output).toContain(printed);
      return took;
    };
  };

  const find = 'from jupyter_bridge.launcher import find_node; print(find_node())';
  const node = run(server.executable('python'), '-c', find).trim();
  const jcli = join(process.env.BENCH_JCLI!, 'bin/j-cli');
  run(jcli, 'session', 'create', '--kernel', 'python3', '--name', 'bench');
  const [ours, empty, peer, launcher] = await sample(
    [
      timed('42', server.executable('jupyter-bridge'), 'run', 'x.py', '--line', '2'),
      timed('', node, '-e', ''),
      timed('42', jcli, 'exec', 'bench', '--file', 'y.py', '--cell', '0'),
      timed('', server.executable('python'), '-c', '')
    ],
    { rounds: 25, warmUp: 2, pauseMs: 100 }
  );
  const work = '`run --line`, whole process';
  compare(work, ours, ['empty Node', empty], { within: 2 });
  compare(work, ours, ['`j-cli exec`', peer], { faster: 3 });
  compare('For scale: an empty Python, as the launcher is', launcher, ['empty Node', empty], {
    within: 1
  });
});
