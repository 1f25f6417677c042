/** What `watch --run` does after a save. */

import { loadScript } from '../../client/documents';
import { errorInfo } from '../../protocol';
import type { Failure, ServerOptions } from '../outcome';
import { attend } from '../run/attend';
import { launch } from '../run/launch';
import { note, write } from '../terminal';
import { CLIENT } from './step';

export interface Ran {
  file: string;
  run: string;
  status: string;
}

/** A save's cells are queued at once, while their outputs are printed one run after another. */
export class Runner {
  readonly ran: Ran[] = [];
  /** The error of the last run, if it had one. */
  error: Failure | undefined;
  private queued: Promise<unknown> = Promise.resolve();
  private printed: Promise<unknown> = Promise.resolve();

  /** In a folder, a script without markers is taken for a module, which is not for running. */
  constructor(
    private readonly options: ServerOptions & { once?: boolean },
    private readonly isFolder: boolean,
    private readonly signal: AbortSignal
  ) {}

  saved(file: string): void {
    this.queued = this.queued.then(() => this.queue(file)).catch(error => this.fail(error));
  }

  async finished(): Promise<void> {
    await this.queued;
    await this.printed;
  }

  private async queue(file: string): Promise<void> {
    if (this.signal.aborted || (this.isFolder && !loadScript(file)?.marked)) {
      return;
    }
    const { server, json } = this.options;
    const options = { server, json, client: CLIENT, wait: true };
    const { target, progress } = await launch(file, { stale: true }, options);
    const { cells, id } = progress.run;
    if (!cells.length) {
      return;
    }
    this.printed = this.printed.then(async () => {
      if (!json) {
        write('stdout', `run  ${file}: ${cells.map(({ index }) => index).join(', ')}\n`);
      }
      const { error } = await attend(target, progress, {
        json,
        passive: true,
        signal: this.signal
      });
      this.ran.push({ file, run: id, status: progress.run.status });
      this.error = error;
      // With `--once`, the command's own verdict says it.
      if (error && !this.signal.aborted && !this.options.once) {
        write('stderr', `${error.message}\n`);
      }
    });
  }

  private fail(error: unknown): void {
    this.error = errorInfo(error);
    note(`${this.error.message} ${this.error.hint}`);
  }
}
