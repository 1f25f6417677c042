/** What `watch --run` does after a save. */

import { SAVES_CLIENT } from '../../client/copies/deliver';
import { loadIfPresent } from '../../client/fs/notebooks';
import { errorInfo, explain } from '../../protocol';
import type { Context, Failure } from '../context';
import { type QueuedRun, queueRun } from '../run/start';

export interface Ran {
  file: string;
  run: string;
  status: string;
}

export interface RunnerOptions extends Context {
  /** Stay with a run. Resolves to what went wrong in it. */
  follow(run: QueuedRun): Promise<Failure | undefined>;
}

/** A save's cells are queued at once, while their runs are followed one after another. */
export class Runner {
  readonly ran: Ran[] = [];
  /** The error of the last run, if it had one. */
  error: Failure | undefined;
  private queued: Promise<unknown> = Promise.resolve();
  private followed: Promise<unknown> = Promise.resolve();

  /** In a folder, a script without markers is taken for a module, which is not for running. */
  constructor(
    private readonly options: RunnerOptions,
    private readonly isFolder: boolean
  ) {}

  saved(file: string): void {
    this.queued = this.queued.then(() => this.queue(file)).catch(error => this.fail(error));
  }

  async finished(): Promise<void> {
    await this.queued;
    await this.followed;
  }

  private async queue(file: string): Promise<void> {
    const { server, signal, onNote } = this.options;
    if (signal?.aborted || (this.isFolder && !loadIfPresent(file)?.marked)) return;
    const queued = await queueRun(file, {
      server,
      onNote,
      client: SAVES_CLIENT,
      stale: true,
      input: true
    });
    const { progress, notes } = queued;
    notes.forEach(note => onNote?.(note));
    if (!progress.run.cells.length) return;
    this.followed = this.followed.then(async () => {
      this.error = await this.options.follow(queued);
      this.ran.push({ file, run: progress.run.id, status: progress.run.status });
    });
  }

  private fail(error: unknown): void {
    this.error = errorInfo(error);
    this.options.onNote?.(explain(error));
  }
}
