import { setImmediate, setTimeout as sleep } from 'node:timers/promises';

/** Runs a task soon after it is asked for, never twice at once, and once for a burst of requests. */
export class Pacer {
  private wanted = false;
  private working: Promise<void> | null = null;

  private endedAt = -Infinity;

  /** If it is `eager`, the delay counts from the end of the last task, so a first one has none. */
  constructor(
    private readonly delayMs: number,
    private readonly task: () => void | Promise<void>,
    private readonly onError: (error: unknown) => void,
    private readonly eager = false
  ) {}

  request(): void {
    this.wanted = true;
    this.working ??= this.work();
  }

  /** Resolves once every request so far has been served. */
  async idle(): Promise<void> {
    await this.working;
  }

  private async work(): Promise<void> {
    while (this.wanted) {
      const delay = this.delayMs - (this.eager ? performance.now() - this.endedAt : 0);
      await (delay > 0 ? sleep(delay) : setImmediate());
      this.wanted = false;
      try {
        await this.task();
      } catch (error) {
        this.onError(error);
      }
      this.endedAt = performance.now();
    }
    this.working = null;
  }
}

/** Wait for `promise`, but no longer than `limitMs`. */
export async function atMost(limitMs: number, promise: Promise<unknown>): Promise<void> {
  let timer: NodeJS.Timeout | undefined;
  const limit = new Promise(resolve => (timer = setTimeout(resolve, limitMs)));
  await Promise.race([promise, limit]).finally(() => clearTimeout(timer));
}
