/** Learning what raised from the notebook's runs, whoever started them. */

import { getRun } from '../../client/http/api';
import type { Server } from '../../client/servers/locate';
import { RunProgress } from '../../notebook/outputs/progress';
import { followRun } from '../../operations/run/follow';
import type { Run } from '../../protocol';
import type { TextBuffer } from '../documents/buffer';
import type { Failures } from './failures';
import { foreignPlacing, placeFailure, type Placing } from './placing';

/** The runs that were heard of, by id. One is `settled` once its failures are known. */
export type Heard = Map<string, 'pending' | 'settled'>;

export class Outcomes {
  /** The code of each execution count in the kernel's `process`. */
  private executed = { process: '', sources: new Map<number, string>() };

  constructor(
    private readonly buffer: TextBuffer,
    private readonly failures: Failures,
    private readonly heard: Heard,
    private readonly closing: AbortSignal
  ) {}

  expect(run: string): void {
    if (!this.heard.has(run)) this.heard.set(run, 'pending');
  }

  /** A run was queued or has ended. Whoever is `following` it already gets to settle it first. */
  async hear(server: Server, run: Run, following?: Promise<unknown>): Promise<void> {
    if (run.fresh || run.silent) return;
    this.expect(run.id);
    if (!run.ended) return;
    this.noteSources(run);
    await following;
    if (this.heard.get(run.id) === 'settled') return;
    if (run.cells.every(cell => cell.key === null)) {
      this.heard.set(run.id, 'settled');
    } else {
      // It stays pending if the server has gone, which the subscription tells.
      await this.read(server, run).catch(() => undefined);
    }
  }

  /** The pending runs as they are now. Nobody is told of an end that came during a gap. */
  async pending(server: Server): Promise<Run[]> {
    const ids = [...this.heard].flatMap(([id, state]) => (state === 'pending' ? id : []));
    const runs = await Promise.all(ids.map(id => getRun(server, id).catch(() => [])));
    return runs.flat();
  }

  /** `progress` is that of a run that has ended, which was `created` at that time. */
  settle(progress: RunProgress, placing: Placing, created: string): void {
    if (this.closing.aborted) return;
    const { id, cells } = progress.run;
    const ran = cells
      .filter(({ status }) => status === 'ok' || status === 'error')
      .flatMap(cell => placing.cellOf(cell) ?? []);
    const raised = cells.flatMap(
      ({ status }, at) => (status === 'error' && placeFailure(progress, placing, at)) || []
    );
    this.heard.set(id, 'settled');
    this.failures.settle({ created, snapshot: placing.snapshot, ran }, raised);
  }

  private noteSources({ process, cells }: Run): void {
    if (process && process !== this.executed.process) {
      this.executed = { process, sources: new Map() };
    }
    for (const { execution_count, source } of cells) {
      if (execution_count !== null) this.executed.sources.set(execution_count, source);
    }
  }

  /** Only a run that failed is read, for its traceback: the rest may be megabytes of images. */
  private async read(server: Server, run: Run): Promise<void> {
    const progress = new RunProgress(run, this.buffer.file);
    if (run.cells.some(({ status }) => status === 'error')) {
      await followRun(server, progress, { signal: this.closing });
    }
    const placing = foreignPlacing(this.buffer.snapshot, this.executed.sources);
    this.settle(progress, placing, run.created);
  }
}
