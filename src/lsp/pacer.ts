import { setTimeout as sleep } from 'node:timers/promises';

/** Runs a task soon after it is asked for, never twice at once, and once for a burst of requests. */
export class Pacer {
  private wanted = false;
  private working: Promise<void> | null = null;

  constructor(
    private readonly delayMs: number,
    private readonly task: () => void | Promise<void>,
    private readonly onError: (error: unknown) => void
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
      await sleep(this.delayMs);
      this.wanted = false;
      try {
        await this.task();
      } catch (error) {
        this.onError(error);
      }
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
