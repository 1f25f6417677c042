/** A server as a Slurm job, and in a container, both behind a real `sshd`. */

import { randomBytes } from 'node:crypto';
import * as fs from 'node:fs';
import path from 'node:path';
import { isLeftOut } from './programs';
import { failure, PYTHON, Sandbox, until } from './sandbox';
import { Slurm } from './slurm';
import { kill, processes, Sshd } from './sshd';

(isLeftOut('slurm') ? describe.skip : describe)('as root', () => {
  const [box, slurm] = [new Sandbox(), new Slurm()];
  const sshd = new Sshd(slurm.env);
  const cli = (...args) => box.json(args, { cwd: 'p' });
  const flags = ['-F', sshd.config, '--python', PYTHON];
  const jobs = () => slurm.command('squeue', '-ho', '%i %T');
  const WAIT =
    '# %%\nimport os, time\nprint("begun", flush=True)\nwhile not os.path.exists("go"): time.sleep(0.05)\n';

  beforeAll(async () => {
    sshd.write('work/.keep', '');
    box.write('p/a.py', '# %%\nimport os\nprint(os.environ.get("SLURM_JOB_ID"))\n');
    await Promise.all([slurm.start(), sshd.start()]);
  });
  afterAll(async () => {
    await cli('disconnect', '--stop');
    await Promise.all([box.close(), slurm.dispose()]);
    await sshd.dispose();
  });

  test('a job waits in the queue, outlives its tunnel, and says when it has ended', async () => {
    expect(await cli('connect', '--ssh=remote:work', ...flags, '--slurm', '-p none')).toEqual(
      failure(2, 'bad_request', { message: /sbatch refused.*partition/ })
    );
    const args = ['connect', '--ssh=remote:work', ...flags, '--slurm', '--hold --time=30'];
    const { output, done } = box.start(args, { cwd: 'p' });
    const [, id] = await until(() => /job (\d+) waits in the queue/.exec(output.stderr));
    await until(async () => /waits in the queue/.test((await cli('status')).error?.message));
    slurm.command('scontrol', 'release', id);
    expect(await done).toMatchObject({ exit: 0, stdout: expect.stringContaining(`job ${id} on`) });
    expect((await box.run(['run', 'a.py'], { cwd: 'p' })).stdout).toBe(`${id}\n`);
    expect((await box.run(['status'], { cwd: 'p' })).stdout).toMatch(
      /job \d+ on \S+, with [23]\d:\d\d left/
    );
    expect(JSON.stringify(processes())).not.toContain(sshd.records()[0].token);

    const data = randomBytes(5 << 20);
    box.write('p/.data', data);
    await cli('push', '.data');
    await cli('pull', '.data', '../back');
    expect(data.equals(fs.readFileSync(box.path('back')))).toBe(true);

    box.write('p/wait.py', WAIT);
    const first = box.start(['run', 'wait.py'], { cwd: 'p' });
    await until(() => first.output.stdout);
    kill(sshd.clients()[0].pid);
    await until(() => first.output.stderr.includes('dropped'));
    first.child.kill();
    expect(await cli('disconnect')).toMatchObject({ server: { fate: 'busy', job: id } });
    // Even without --slurm, nothing is started on the login node.
    expect(await cli('connect', '--ssh=remote:work', ...flags)).toMatchObject({ job: { id } });
    await cli('connect', '--slurm', '--time=30');
    expect(jobs()).toBe(`${id} RUNNING`);

    const second = box.start(['runs', 'wait.py', 'follow'], { cwd: 'p' });
    await until(() => second.output.stdout);
    slurm.command('scancel', id);
    const ended = new RegExp(`job ${id} (was cancelled|has ended).*outputs are kept`, 's');
    expect((await second.done).stderr).toMatch(ended);
    await until(() => !jobs());
    expect((await box.run(['run', 'a.py'], { cwd: 'p' })).stderr).toMatch(ended);
    expect(jobs()).toBe('');

    const { job } = await cli('connect');
    expect((await cli('show', 'a.py')).cells[0].outputs[0].text).toBe(`${id}\n`);
    expect((await cli('show', 'wait.py')).cells[0]).toMatchObject({
      status: 'error',
      outputs: [{ text: 'begun\n' }, {}]
    });
    expect((await box.run(['stop'], { cwd: 'p' })).stdout).toContain(
      `Cancelled Slurm job ${job.id}`
    );
    await until(() => !jobs());
  }, 300_000);

  test('--via reaches a folder that only the container has', async () => {
    const inside = path.dirname(sshd.write('inside/.keep', ''));
    const outside = path.dirname(sshd.write('volume/mark.txt', 'in the container'));
    const enter = sshd.write(
      'enter',
      `#!/bin/sh\nexec unshare -m sh -c 'mount --bind ${outside} ${inside} && exec "$@"' - "$@"\n`
    );
    fs.chmodSync(enter, 0o755);
    box.write('p/a.py', '# %%\nprint(open("mark.txt").read())\n');
    expect(
      await cli('connect', '--ssh=remote:inside', ...flags, '--via', 'nosuch exec -i x')
    ).toEqual(
      failure(3, 'no_server', { message: /nosuch exec -i x sh. gave no shell.*not found/ })
    );
    expect(await cli('connect', '--ssh=remote:inside', ...flags, '--via', enter)).toMatchObject({
      exit: 0
    });
    expect((await box.run(['run', 'a.py'], { cwd: 'p' })).stdout).toBe('in the container\n');
    expect([inside, outside].map(folder => fs.existsSync(`${folder}/a.py`))).toEqual([false, true]);
    await cli('disconnect');

    const local = `env JUPYTER_RUNTIME_DIR=${sshd.runtime} ${enter}`;
    await cli('connect', '--via', local, '--dir', inside, '--python', PYTHON);
    expect((await cli('show', 'a.py')).cells[0].outputs[0].text).toBe('in the container\n');
  });
});
