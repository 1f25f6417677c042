import { setTimeout as sleep } from 'node:timers/promises';

import type { Page } from '@playwright/test';

import { now } from './figures';

/**
 * The ms from the start of `action` until the frame that shows `text` under `selector` has been
 * painted. An action that happens in the page gives its own start.
 */
export async function untilPainted(
  page: Page,
  selector: string,
  text: string,
  action: () => Promise<number | void> | void
): Promise<number> {
  await page.evaluate(
    ([selector, text]) => {
      const shows = () => document.querySelector(selector)?.textContent!.includes(text);
      window.painted = new Promise(resolve => {
        const observer = new MutationObserver(() => {
          if (!shows()) return;
          observer.disconnect();
          // A message that is posted in an animation frame arrives once that frame is painted.
          const { port1, port2 } = new MessageChannel();
          port1.onmessage = () => resolve(performance.timeOrigin + performance.now());
          requestAnimationFrame(() => port2.postMessage(null));
        });
        observer.observe(document.body, { subtree: true, childList: true, characterData: true });
      });
    },
    [selector, text]
  );
  const skew = await clockSkew(page);
  const painted = page.evaluate(() => window.painted);
  // The request above must not be in the way of the action.
  await page.evaluate(() => undefined);
  const began = now() + skew;
  const own = await action();
  return (await painted) - (own ?? began);
}

/** JupyterLab goes on drawing a long notebook's cells, in idle time, for a minute or more. */
export async function untilDrawn(page: Page): Promise<void> {
  const editors = () => page.evaluate(() => document.getElementsByClassName('cm-editor').length);
  for (let before = -1, count = await editors(); count !== before; count = await editors()) {
    before = count;
    await sleep(2000);
  }
}

/** How far the page's clock is ahead of ours, by the quickest of a few round trips. */
async function clockSkew(page: Page): Promise<number> {
  const trips: { took: number; skew: number }[] = [];
  for (let trip = 0; trip < 5; trip++) {
    const before = now();
    const theirs = await page.evaluate(() => performance.timeOrigin + performance.now());
    trips.push({ took: now() - before, skew: theirs - (before + now()) / 2 });
  }
  return trips.sort((a, b) => a.took - b.took)[0].skew;
}
