/** A long session in one tab: nothing may be lost, and nothing may grow. */

import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';

import { expect, test } from '../ui-tests/support';
import { note, short } from './support/figures';
import { cells, scriptOf } from './support/notebooks';

const NOTEBOOKS = 50;
const ROUNDS = 20;
/** For each notebook in each round, followed by one run. */
const SYNCS = 10;
const FURTHER_RUNS = 1000;
const IDLE_SECONDS = 30;

test.use({ ownServer: {} });

/** After `cutBridge()`, the page keeps its notebooks and kernels, and its link never opens again. */
function allowCuttingTheBridge() {
  const links: WebSocket[] = [];
  let cut = false;
  window.WebSocket = new Proxy(WebSocket, {
    construct(Real, [url, protocols]) {
      if (!`${url}`.includes('jupyter-bridge')) return new Real(url, protocols);
      if (cut) return Object.assign(new EventTarget(), { close() {}, send() {} });
      links.push(new Real(url, protocols));
      return links.at(-1)!;
    }
  });
  window.cutBridge = () => ((cut = true), links.forEach(link => link.close()));
}

test('50 notebooks, 10,000 syncs and 1,000 runs', async ({ tab, project, page, server }) => {
  const names = Array.from({ length: NOTEBOOKS }, (_, n) => `n${n}.py`);
  const sources = (n: number) => [
    `step = ${n}`,
    'seen = vars().setdefault("seen", [])\nseen.append(step)\nprint(*seen)',
    ...cells(8)
  ];
  await page.context().addInitScript(allowCuttingTheBridge);
  await tab.browse();
  for (const name of names) {
    project.write(name, scriptOf(sources(0)));
    await server.api('open', { path: project.path(name) });
    await tab.kernelIdle();
  }

  const browser = await page.context().newCDPSession(page.mainFrame().page());
  await browser.send('Performance.enable');
  const proc = (name: string) => readFileSync(`/proc/${server.pid}/${name}`, 'utf8');
  const memory = async () => {
    await sleep(3000);
    await browser.send('HeapProfiler.collectGarbage');
    const { usedSize } = await browser.send('Runtime.getHeapUsage');
    return {
      tab: usedSize / 2 ** 20,
      server: Number(/VmRSS:\s*(\d+)/.exec(proc('status'))![1]) / 1024
    };
  };

  const quarters = [await memory()];
  const steps = Array.from({ length: ROUNDS }, (_, round) => (round + 1) * SYNCS);
  const perQuarter = ROUNDS / 4;
  // A run brings its notebook to the front, which with 50 open takes longer than all the rest.
  for (let first = 1; first <= ROUNDS; first += perQuarter) {
    const turns = names.flatMap(name =>
      Array.from({ length: perQuarter }, (_, n) => [name, first + n] as const)
    );
    for (const [name, round] of turns) {
      const path = project.path(name);
      const request = (n: number) => ({
        path,
        text: scriptOf(sources(n)),
        client: 'ed',
        sequence: n
      });
      // All at once, so that they can overtake each other.
      const syncs = Array.from({ length: SYNCS }, (_, n) => request((round - 1) * SYNCS + n + 1));
      await Promise.all(syncs.map(sync => server.api('sync', sync)));
      const { run } = await server.api('execute', { ...syncs.at(-1), cells: [':2'] });
      expect((await server.api(`runs/${run}?wait=60`)).status).toBe('ok');
    }
    quarters.push(await memory());
  }

  const shown = await page.evaluate(() =>
    [...window.jupyterapp.shell.widgets('main')]
      .filter(widget => widget.model?.cells)
      .map(({ model: { cells } }) => [
        [...cells].map(cell => cell.sharedModel.getSource()),
        cells
          .get(1)
          .outputs.toJSON()
          .map(({ text }) => text)
          .join('')
      ])
  );
  expect(shown).toEqual(names.map(() => [sources(ROUNDS * SYNCS), `${steps.join(' ')}\n`]));
  const work = 'Soak: every text and run, once and in order';
  note({ work, ours: 'all there', other: '', ratio: '', target: 'nothing lost', met: true });

  const growth = (when: string, samples: typeof quarters) => {
    for (const part of ['server', 'tab'] as const) {
      const sizes = samples.map(each => each[part]);
      const ratio = sizes[4] / sizes[3];
      note({
        work: `Soak: the ${part}'s memory, ${when}`,
        ours: `${sizes.map(Math.round).join(', ')} MiB`,
        other: '',
        ratio: `${short(ratio)}× in the last quarter`,
        target: 'levels off (1.02×)',
        met: ratio <= 1.02
      });
    }
  };
  growth('at the start and each quarter', quarters);

  // The server keeps 1,000 runs, so only from here on does each new one displace an old one.
  const beyond = [quarters[4]];
  for (let n = 1; n <= FURTHER_RUNS; n++) {
    const { run } = await server.api('execute', { path: project.path(names.at(-1)!), cells: [0] });
    expect((await server.api(`runs/${run}?wait=60`)).status).toBe('ok');
    if (n % (FURTHER_RUNS / 4) === 0) beyond.push(await memory());
  }
  growth('over 1,000 further runs', beyond);

  /** In percent of a core. Linux counts in hundredths of a second. */
  const idle = async () => {
    const used = () =>
      proc('stat')
        .split(' ')
        .slice(13, 15)
        .reduce((sum, n) => sum + Number(n), 0);
    await sleep(12_000);
    const before = used();
    await sleep(IDLE_SECONDS * 1000);
    return (used() - before) / IDLE_SECONDS;
  };
  const withBridge = await idle();
  // The same notebooks and kernels, once the bridge has let go of them.
  await page.evaluate(() => window.cutBridge());
  await expect.poll(async () => (await server.api('status')).hosts).toEqual([]);
  await sleep(70_000);
  const without = await idle();
  note({
    work: 'Idle server with those 50 notebooks',
    ours: `${short(withBridge)}% of a core`,
    other: `with no host attached: ${short(without)}%`,
    ratio: `${short(withBridge - without)}% more`,
    target: 'under 1%',
    met: withBridge - without < 1
  });
});
