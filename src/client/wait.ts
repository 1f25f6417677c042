import { setTimeout as sleep } from 'node:timers/promises';

/** Resolves to the first truthy result of `check`, or to null once `limitMs` have passed. */
export async function waitFor<T>(
  check: () => T | Promise<T>,
  limitMs: number,
  pauseMs = 100
): Promise<NonNullable<T> | null> {
  const deadline = performance.now() + limitMs;
  do {
    const result = await check();
    if (result) return result;
    await sleep(pauseMs);
  } while (performance.now() < deadline);
  return null;
}

/** Do `work` for each item, a few at a time. After a failure, no more are begun. */
export async function inParallel<T>(
  items: Iterable<T>,
  work: (item: T) => Promise<void>
): Promise<void> {
  const rest = (function* () {
    yield* items;
  })();
  const worker = async () => {
    for (const item of rest) await work(item);
  };
  for (const ended of await Promise.allSettled(Array.from({ length: 8 }, worker))) {
    if (ended.status === 'rejected') throw ended.reason;
  }
}
