/** What a small run costs the server beside large stored outputs. */

import { readFileSync, statSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';

import { expect, script, test } from '../ui-tests/support';
import { compare, note, now, sample, short } from './support/figures';

const TINY = 'print("tiny")';
const IMAGES =
  'import base64, os\nfor _ in range(20):\n' +
  '    display({"image/png": base64.b64encode(os.urandom(750_000)).decode()}, raw=True)';
/** Linux counts CPU time in hundredths of a second, which is too coarse for one run. */
const BATCH = 10;

test.use({ ownServer: {} });

for (const hasTab of [false, true]) {
  const host = hasTab ? 'with a tab' : 'with no tab';

  test(`a small run beside 100 MB, ${host}`, async ({ tab, project, server }) => {
    const proc = (name: string) => readFileSync(`/proc/${server.pid}/${name}`, 'utf8');
    const megabytes = () => Number(/VmRSS:\s*(\d+)/.exec(proc('status'))![1]) / 1000;
    const cpu = () => 10 * (Number(proc('stat').split(' ')[13]) + +proc('stat').split(' ')[14]);
    const stored = () =>
      statSync(project.file('__outputs__/large.py.ipynb'), { throwIfNoEntry: false });
    const tiny = async (name: string) => {
      const { run } = await server.api('execute', { path: project.path(name), cells: [0] });
      const ended = await server.api(`runs/${run}?wait=60&stored`);
      expect(ended).toMatchObject({ status: 'ok', problems: [] });
    };
    /** The longest that the server keeps a request waiting, until it has written the large file. */
    const longestStall = async () => {
      let longest = 0;
      for (const before = stored()?.mtimeMs; stored()?.mtimeMs === before; await sleep(5)) {
        const began = now();
        await server.request('api');
        longest = Math.max(longest, now() - began);
      }
      return longest;
    };

    project.write('small.py', script(TINY));
    project.write('large.py', script(TINY, ...Array<string>(5).fill(IMAGES)));
    if (hasTab) await tab.browse();
    for (const name of ['small.py', 'large.py']) await project.cli('run', name);
    await expect.poll(() => stored()?.size, { timeout: 120_000 }).toBeGreaterThan(100e6);
    await sleep(15_000);

    const start = megabytes();
    let most = start;
    const watch = setInterval(() => (most = Math.max(most, megabytes())), 20);
    const [stalls, cpus]: [number[], number[][]] = [[], [[], []]];
    const batch = (name: string, at: number) => async () => {
      // The first brings the notebook to the front.
      await tiny(name);
      const [began, used] = [now(), cpu()];
      for (let n = 0; n < BATCH; n++) await tiny(name);
      const took = (now() - began) / BATCH;
      cpus[at].push((cpu() - used) / BATCH);
      if (name === 'large.py') stalls.push(await longestStall());
      return took;
    };
    const times = await sample(['large.py', 'small.py'].map(batch), { rounds: 7, warmUp: 0 });
    clearInterval(watch);

    const work = `Small run beside 100 MB, ${host}`;
    compare(`${work}: time`, times[0], ['beside none', times[1]], { within: 2 });
    compare(`${work}: the server's CPU`, cpus[0], ['beside none', cpus[1]], { within: 2 });
    const bounded = (what: string, value: number, limit: number, unit: string) => {
      const [ours, target] = [`${short(value)} ${unit}`, `under ${limit} ${unit}`];
      note({ work: `${work}: ${what}`, ours, other: '', ratio: '', target, met: value < limit });
    };
    bounded("the server's growth", most - start, 50, 'MB');
    bounded('longest stall', Math.max(...stalls), 100, 'ms');
  });
}
