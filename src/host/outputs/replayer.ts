import type { IOutput } from '@jupyterlab/nbformat';
import { isPending } from '../../notebook/runs';
import type { QueuedCell, Run, RunEvent } from '../../protocol';
import type { Surface } from '../surface';
import type { Displays } from './displays';

/** The latest execution of a cell. */
interface Execution {
  readonly msgId: string;
  /** When the server recorded its run; null until we hear of that. */
  created: string | null;
  /** Whether the surface hears the kernel itself, and has missed nothing. */
  direct: boolean;
  /** Whether the model has all of its output. */
  done: boolean;
}

interface ReplayedRun {
  /** For each of the run's cells, the id of the model's cell and the request. */
  readonly cells: readonly { id: string | undefined; msgId: string | null }[];
  /** The positions of the cells whose recorded messages the model needs. */
  readonly needed: ReadonlySet<number>;
  readonly fromClient: boolean;
  ended: boolean;
}

export interface ReplayerOwner {
  readonly surface: Surface;
  readonly displays: Displays;
  /** `touch` is told when a cell starts to get new outputs. */
  readonly outputs: { touch(id: string): void };
  /** The id in the model of each of a run's cells. */
  idsOf(cells: readonly QueuedCell[]): (string | undefined)[];
  /** Outputs have become worth storing. */
  outputsChanged(): void;
}

/** Runs that have ended are remembered for output that threads print late, and until stored. */
const MAX_RUNS = 2000;

/**
 * Shows recorded runs in the model: those of other tabs, and our own after a reload or a dropped
 * connection. A cell is rebuilt from the start of its record, so each line is there once.
 */
export class OutputReplayer {
  /** By cell id, oldest first. */
  private readonly executions = new Map<string, Execution>();
  private readonly runs = new Map<string, ReplayedRun>();
  private readonly unstored = new Set<string>();

  constructor(private readonly owner: ReplayerOwner) {}

  /** The cells that ran while the notebook was open here, oldest first. */
  get executed(): string[] {
    return [...this.executions.keys()];
  }

  isRunning(id: string): boolean {
    return this.executions.get(id)?.done === false;
  }

  /** The surface has sent this cell to the kernel. */
  sent(id: string, msgId: string): void {
    this.begin(id, { msgId, created: null, direct: this.owner.surface.hearsKernel, done: false });
  }

  /** Whether the surface itself writes this request's messages into the cell. */
  hears(id: string, msgId: string): boolean {
    return this.current({ id, msgId })?.direct ?? false;
  }

  /** The surface has heard the end of the cell's execution. */
  heard(id: string): void {
    this.executions.get(id)!.done = true;
    this.owner.outputsChanged();
  }

  /** When the cell's outputs were made; undefined if it has not run, or is still running. */
  ranAt(id: string): string | undefined {
    const execution = this.executions.get(id);
    return execution?.done ? (execution.created ?? undefined) : undefined;
  }

  /**
   * Stop trusting what the surface hears for these cells, or for all. Returns whether any was
   * running, and so needs its record.
   */
  release(ids: Iterable<string> = this.executions.keys()): boolean {
    const running = [...ids].filter(id => this.isRunning(id));
    for (const id of running) {
      const execution = this.executions.get(id)!;
      if (execution.direct) this.owner.surface.release(id);
      execution.direct = false;
    }
    return running.length > 0;
  }

  /** Before a replay: cells stop running unless it says again that they are. */
  reset(): void {
    for (const [id, { done, direct }] of this.executions) {
      if (done || direct) continue;
      this.executions.delete(id);
      const cell = this.owner.surface.codeCell(id);
      if (cell) cell.executionState = 'idle';
    }
  }

  /** The runs that ended, whose outputs are all in the model and not yet in a file. */
  storable(): string[] {
    return [...this.unstored].filter(id => {
      const run = this.runs.get(id)!;
      return run.ended && !run.cells.some(cell => this.current(cell)?.done === false);
    });
  }

  stored(runs: readonly string[]): void {
    for (const id of runs) this.unstored.delete(id);
  }

  receive(id: string, event: RunEvent): void {
    if (event.type === 'queued') return this.queued(event.run);
    const run = this.runs.get(id);
    if (!run || event.type === 'input') return;
    if (event.type === 'end') {
      run.ended = true;
      event.run.cells.forEach((cell, at) => this.settle(run, at, cell.execution_count));
      return this.owner.outputsChanged();
    }
    if (event.type === 'message') {
      if (run.needed.has(event.cell)) this.show(run.cells[event.cell], event);
      return;
    }
    if (run.fromClient) this.reveal(run, event);
    if (!isPending(event.status)) this.settle(run, event.cell, event.execution_count);
  }

  /** The page follows a client's run, and ends on its last cell or the one that raised. */
  private reveal({ cells }: ReplayedRun, { cell, status }: RunEvent & { type: 'cell' }): void {
    const execution = this.current(cells[cell]);
    const failed = status === 'error';
    if (!execution || !(failed || (status === 'running' && !execution.done))) return;
    this.owner.surface.reveal(cells[cell].id!, 'output', failed || cell === cells.length - 1);
  }

  private queued(run: Run): void {
    const ids = this.owner.idsOf(run.cells);
    const seen = this.runs.get(run.id)?.ended ?? false;
    const needed = new Set<number>();
    run.cells.forEach(({ msg_id: msgId }, at) => {
      const id = ids[at];
      const cell = id === undefined ? undefined : this.owner.surface.codeCell(id);
      const latest = id === undefined ? undefined : this.executions.get(id);
      if (latest?.msgId === msgId) {
        latest.created = run.created;
        if (latest.direct || latest.done) return;
      } else if (!cell || (latest && (latest.created === null || latest.created > run.created))) {
        // Not for any cell to show, but it may update the displays of others.
        if (!seen) needed.add(at);
        return;
      }
      if (!cell || id === undefined) return;
      if (latest?.direct) this.owner.surface.release(id);
      this.begin(id, { msgId: msgId ?? '', created: run.created, direct: false, done: !msgId });
      needed.add(at);
      cell.outputs.clear();
      cell.executionCount = null;
      cell.executionState = msgId ? 'running' : 'idle';
      cell.trusted = true;
    });

    const cells = run.cells.map((cell, at) => ({ id: ids[at], msgId: cell.msg_id }));
    this.runs.set(run.id, { cells, needed, fromClient: run.client !== null, ended: false });
    this.unstored.add(run.id);
    if (this.runs.size > MAX_RUNS) {
      const [oldest] = this.runs.keys();
      this.runs.delete(oldest);
      this.unstored.delete(oldest);
    }
  }

  private begin(id: string, execution: Execution): void {
    this.executions.delete(id);
    this.executions.set(id, execution);
    this.owner.displays.forget(id);
    this.owner.outputs.touch(id);
  }

  private current({ id, msgId }: ReplayedRun['cells'][number]): Execution | undefined {
    const execution = id === undefined ? undefined : this.executions.get(id);
    return execution?.msgId === msgId ? execution : undefined;
  }

  private show(
    target: ReplayedRun['cells'][number],
    { msg_type, content }: RunEvent & { type: 'message' }
  ): void {
    const { surface, displays } = this.owner;
    displays.update(msg_type, content);
    const cell = this.current(target) && surface.codeCell(target.id!);
    if (!cell || msg_type === 'update_display_data') return;
    if (msg_type === 'clear_output') cell.outputs.clear(content.wait === true);
    else cell.outputs.add({ ...content, output_type: msg_type } as IOutput);
    displays.note(target.id!, msg_type, content);
  }

  private settle(run: ReplayedRun, at: number, count: number | null): void {
    const execution = this.current(run.cells[at]);
    if (!execution || execution.direct || execution.done) return;
    execution.done = true;
    const cell = this.owner.surface.codeCell(run.cells[at].id!);
    if (!cell) return;
    cell.executionCount = count;
    cell.executionState = 'idle';
  }
}
