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
