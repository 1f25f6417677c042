/** An editor and a page on a laptop, and the server at the other end of a slow link. */

import { setTimeout as sleep } from 'node:timers/promises';

import { CAPABLE, Client } from '../src/lsp/__tests__/client';
import { expect, test } from '../ui-tests/support';
import { Project } from '../ui-tests/support/project';
import { Server } from '../ui-tests/support/server';
import { median, note, now, percentile, sample, short } from './support/figures';
import { cells, scriptOf } from './support/notebooks';
import { untilDrawn } from './support/paint';

const ROUND_TRIP_MS = 150;
/** By then, all that a key or a run sets off has crossed the link. */
const SETTLED_MS = 1500;

function noteBytes(work: string, samples: number[], limit: number): void {
  const [middle, high] = [median(samples) / 1000, percentile(samples, 0.95) / 1000];
  const ours = `${short(middle)} / ${short(high)} KB`;
  note({ work, ours, other: '', ratio: '', target: `under ${limit} KB`, met: middle < limit });
}

for (const count of [143, 1000]) {
  test(`a slow link, ${count} cells`, async ({ project, server, tunnel, newTab, page }) => {
    const text = scriptOf(['# ', 'print("out")', ...cells(count - 2)]);
    const size = `${(Math.round(text.split('\n').length / 100) * 100).toLocaleString('en')} lines`;
    const laptop = new Project(new Server('BRIDGE_TEST_VENV'));
    for (const side of [project, laptop]) side.write('x.py', text);
    laptop.server.env.JUPYTER_TOKEN = server.token;
    expect(await laptop.json('connect', tunnel.url, '--dir', project.name)).toMatchObject({
      ok: true
    });
    const tab = await newTab({ page, url: tunnel.url });
    await (await tab.open('x.py')).kernelIdle();
    await laptop.cli('run', 'x.py');
    // The page shows a long run well after its end.
    await tab.kernelIdle();
    await untilDrawn(page);
    const client = new Client(server.executable('jupyter-bridge'), { env: laptop.server.env });
    await client.initialize({ ...CAPABLE, experimental: { jupyterBridge: true } });
    const buffer = client.open(laptop.file('x.py'));
    await expect(page.locator('.jp-Bridge-status')).toContainText('1 editor');

    const bytesOf = (act: () => unknown) => async () => {
      const before = tunnel.bytes;
      await act();
      await sleep(SETTLED_MS);
      return tunnel.bytes - before;
    };
    const run = async () => {
      const [began, before] = [now(), client.all('jupyter-bridge/output').length];
      const place = { uri: buffer.uri, range: buffer.find('print("out")') };
      void buffer.execute({ command: 'jupyter-bridge.runCell', arguments: [place] });
      while (client.all('jupyter-bridge/output').length === before) await sleep(1);
      return now() - began;
    };
    const over = (roundTrip: number) => () => ((tunnel.delayMs = roundTrip / 2), run());
    const key = () => buffer.replace('# %%\n# |', 'k');
    const few = { rounds: 15, warmUp: 2, pauseMs: 0 };
    tunnel.delayMs = ROUND_TRIP_MS / 2;
    noteBytes(`A keystroke, ${size}`, (await sample([bytesOf(key)], few))[0], 4);
    noteBytes(`A trivial run, ${size}`, (await sample([bytesOf(run)], few))[0], 20);
    const [slow, fast] = await sample([over(ROUND_TRIP_MS), over(0)], { ...few, pauseMs: 1000 });
    const trips = (median(slow) - median(fast)) / ROUND_TRIP_MS;
    note({
      work: `Its output in the editor, ${size}`,
      ours: `${short(median(slow))} / ${short(percentile(slow, 0.95))} ms`,
      other: `with no delay: ${short(median(fast))} ms`,
      ratio: `${trips.toFixed(1)} round trips`,
      target: '3 round trips',
      met: Math.round(trips) <= 3
    });
    await client.quit();
    await laptop.cli('disconnect');
  });
}
