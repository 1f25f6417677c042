/** Whole processes: on a warm kernel, and from nothing. */

import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';

import { Sandbox } from '../src/cli/__tests__/sandbox';
import { expect, ipynb, script, test } from '../ui-tests/support';
import { compare, now, sample } from './support/figures';
import { cells, scriptOf } from './support/notebooks';

const SCRIPT = scriptOf(cells(50).with(0, 'print(42)'));

function runIn(cwd: string, env: NodeJS.ProcessEnv) {
  const run = (program: string, ...args: string[]) =>
    execFileSync(program, args, { cwd, env, stdio: 'pipe' }).toString();
  const timed =
    (printed: string, program: string, ...args: string[]) =>
    async () => {
      const began = now();
      const output = run(program, ...args);
      const took = now() - began;
      expect(output).toContain(printed);
      return took;
    };
  /** Until it has printed 42. */
  const untilOutput =
    (program: string, ...args: string[]) =>
    async () => {
      const began = now();
      const child = spawn(program, args, { cwd, env });
      const closed = once(child, 'close');
      const [printed] = await once(child.stdout, 'data');
      const took = now() - began;
      expect(`${printed}`).toBe('42\n');
      await closed;
      return took;
    };
  return { run, timed, untilOutput };
}

test('run --line', async ({ project, server }) => {
  for (const name of ['x.py', 'y.py']) project.write(name, SCRIPT);
  const { run, timed, untilOutput } = runIn(project.file('.'), {
    ...server.env,
    JCLI_JUPYTER_SERVER_URL: server.url,
    JCLI_JUPYTER_SERVER_TOKEN: server.token
  });
  const find = 'from jupyter_bridge.launcher import find_node; print(find_node())';
  const node = run(server.executable('python'), '-c', find).trim();
  const jcli = join(process.env.BENCH_JCLI!, 'bin/j-cli');
  run(jcli, 'session', 'create', '--kernel', 'python3', '--name', 'bench');
  const release = new Sandbox(join(process.env.BRIDGE_TEST_RELEASE_VENV!, 'bin'));
  release.write('x.py', SCRIPT);
  const line = ['run', 'x.py', '--line', '2'];
  const launch = `import os; os.execv(${JSON.stringify(node)}, ["node", "-e", ""])`;
  const [old, oldCommand] = [
    runIn(release.folder, release.env),
    join(release.bin, 'jupyter-bridge')
  ];
  const [ours, floor, peer, released, printed, oldPrinted] = await sample(
    [
      timed('42', server.executable('jupyter-bridge'), ...line),
      timed('', server.executable('python'), '-c', launch),
      timed('42', jcli, 'exec', 'bench', '--file', 'y.py', '--cell', '0'),
      old.timed('42', oldCommand, ...line),
      untilOutput(server.executable('jupyter-bridge'), ...line),
      old.untilOutput(oldCommand, ...line)
    ],
    { rounds: 25, warmUp: 2, pauseMs: 100 }
  ).finally(() => release.close());
  const work = '`run --line`, whole process';
  compare(work, ours, ['launcher and empty Node', floor], { within: 2 });
  compare(work, ours, ['`j-cli exec`', peer], { faster: 3 });
  compare(work, ours, ['version 0.1.0', released], { within: 1.1 });
  compare('`run --line`, until its output', printed, ['version 0.1.0', oldPrinted], {
    within: 1.1
  });
});

test('from nothing running to a first output', async () => {
  const box = new Sandbox(join(process.env.BRIDGE_TEST_VENV!, 'bin'));
  // As a user has it, with every extension.
  box.write('config/jupyter_server_config.json', '{}');
  box.write('x.py', script('print(42)'));
  box.write('x.ipynb', ipynb('print(42)'));
  const env = { ...box.env, PATH: `${box.bin}:${process.env.PATH}` };
  const { timed, untilOutput } = runIn(box.folder, env);
  const first = async () => {
    const took = await untilOutput(join(box.bin, 'jupyter-bridge'), 'run', 'x.py')();
    await box.run(['stop']);
    return took;
  };
  const execute = timed('', join(box.bin, 'jupyter'), 'execute', 'x.ipynb');
  const [ours, theirs] = await sample([first, execute], { rounds: 11, warmUp: 1 }).finally(() =>
    box.close()
  );
  compare('From nothing running to a first output', ours, ['`jupyter execute`', theirs], {
    within: 0.75
  });
});
