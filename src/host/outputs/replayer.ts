import type { IOutput } from '@jupyterlab/nbformat';
import { RunOutputs } from '../../notebook/outputs/fold';
import { isNotebookCell, isPending } from '../../notebook/run-cells';
import type { QueuedCell, Run, RunCell, RunEvent } from '../../protocol';
import type { Surface } from '../surface';
import type { Displays } from './displays';
import type { CellResults } from './results';

/** The latest execution of a cell. */
interface Execution {
  readonly msgId: string;
  readonly source: string;
  /** When the server recorded its run; null until we hear of that. */
  created: string | null;
  /** Whether the surface hears the kernel itself, and has missed nothing. */
  direct: boolean;
  /** Whether the model has all of its output. */
  done: boolean;
  /** Whether it has any error that the server added, which a replay brings again. */
  hasAdded?: boolean;
}

interface ReplayedRun {
  /** For each of the run's cells, the id of the model's cell and the request. */
  readonly cells: readonly { id: string | undefined; msgId: string | null }[];
  /** The positions of the cells whose recorded messages the model needs. */
  readonly needed: ReadonlySet<number>;
  /** Those of them that no cell shows and that have not ended, with what they have given. */
  readonly aside: Map<number, { cell: RunCell; outputs: RunOutputs }>;
  readonly created: string;
  readonly fromClient: boolean;
  ended: boolean;
}

export interface ReplayerOwner {
  readonly surface: Surface;
  readonly displays: Displays;
  readonly results: CellResults;
  /** The id in the model of each of a run's cells. */
  idsOf(cells: readonly QueuedCell[]): (string | undefined)[];
  /** Outputs have become worth storing. `awaited` says that a client waits for that. */
  outputsChanged(awaited?: boolean): void;
  /** The cell's outputs have changed, and not through the surface's own hearing. */
  touch(id: string): void;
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

  /** The cell whose latest execution is this request. */
  cellOf(request: string): string | undefined {
    return [...this.executions].find(([, { msgId }]) => msgId === request)?.[0];
  }

  isRunning(id: string): boolean {
    return this.executions.get(id)?.done === false;
  }

  /** The surface has sent this cell to the kernel. */
  sent(id: string, msgId: string, source: string): void {
    const direct = this.owner.surface.hearsKernel;
    this.begin(id, { msgId, source, created: null, direct, done: false });
  }

  /** Whether the surface itself writes this request's messages into the cell. */
  hears(id: string, msgId: string): boolean {
    return this.current({ id, msgId })?.direct ?? false;
  }

  /** The surface has heard the end of the cell's execution. */
  heard(id: string): void {
    this.finish(id);
    this.owner.outputsChanged();
  }

  /** The cells that are running, with the source that they were sent with. */
  running(): [string, string][] {
    return [...this.executions].flatMap(([id, { done, source }]) => (done ? [] : [[id, source]]));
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
    if (!run || event.type === 'input' || event.type === 'late') return;
    if (event.type === 'end') {
      run.ended = true;
      // The surface will never hear the end of these.
      const isDead = event.run.status === 'kernel_dead';
      if (isDead) this.release(run.cells.flatMap(cell => (this.current(cell) ? cell.id! : [])));
      event.run.cells.forEach((cell, at) => this.settle(run, at, cell, isDead));
      return this.owner.outputsChanged(run.fromClient);
    }
    if (event.type === 'message') {
      run.aside.get(event.cell)?.outputs.add(event);
      const execution = event.added ? this.current(run.cells[event.cell]) : undefined;
      const isUnheard = execution && !execution.hasAdded;
      if (execution) execution.hasAdded = true;
      if (run.needed.has(event.cell) || isUnheard) this.show(run.cells[event.cell], event);
      return;
    }
    if (run.fromClient) this.reveal(run, event);
    if (!isPending(event.status)) this.settle(run, event.cell, event);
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
    const aside: ReplayedRun['aside'] = new Map();
    run.cells.forEach((ran, at) => {
      const [id, { msg_id: msgId, source }] = [ids[at], ran];
      const cell = id === undefined ? undefined : this.owner.surface.codeCell(id);
      const latest = id === undefined ? undefined : this.executions.get(id);
      // The record may have been cut since, so a result is never made twice.
      const isKnown = !!this.owner.results.get(msgId);
      if (latest?.msgId === msgId) {
        latest.created = run.created;
        if (latest.direct || latest.done) return;
      } else if (!cell || (latest && (latest.created === null || latest.created > run.created))) {
        // Not for any cell to show, but it is a result, and may update the displays of others.
        if (seen || isKnown) return;
        needed.add(at);
        if (msgId && isNotebookCell(ran)) aside.set(at, { cell: ran, outputs: new RunOutputs() });
        return;
      }
      if (!cell || id === undefined) return;
      if (latest?.direct) this.owner.surface.release(id);
      const execution = { msgId: msgId ?? '', source, created: run.created, direct: false };
      if (isKnown)
        return void this.executions.set(id, { ...execution, done: true, hasAdded: true });
      this.begin(id, { ...execution, done: !msgId });
      needed.add(at);
      cell.outputs.clear();
      cell.executionCount = null;
      cell.executionState = msgId ? 'running' : 'idle';
      cell.trusted = true;
      if (!msgId) this.owner.touch(id);
    });

    const cells = run.cells.map((cell, at) => ({ id: ids[at], msgId: cell.msg_id }));
    const [{ created }, fromClient] = [run, run.client !== null];
    this.runs.set(run.id, { cells, needed, aside, created, fromClient, ended: false });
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
    this.owner.results.begin(id);
  }

  private finish(id: string, time?: string): void {
    const execution = this.executions.get(id)!;
    const { msgId, source, created } = execution;
    execution.done = true;
    this.owner.results.finish(id, { id: msgId, source, ran: created ?? undefined, time });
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
    this.owner.touch(target.id!);
  }

  private settle(
    run: ReplayedRun,
    at: number,
    { status, execution_count, ended }: Pick<RunCell, 'status' | 'execution_count' | 'ended'>,
    isDead = false
  ): void {
    const aside = run.aside.get(at);
    const outputs = aside?.outputs.of(at) ?? [];
    run.aside.delete(at);
    if (aside && (outputs.length || execution_count !== null)) {
      const { msg_id, source, name, index } = aside.cell;
      const facts = { source, name, index, execution_count, ran: run.created, time: ended };
      this.owner.results.setAside({ id: msg_id!, ...facts }, { outputs });
    }
    const execution = this.current(run.cells[at]);
    if (execution && status === 'aborted' && !this.owner.results.get(execution.msgId)?.aborted)
      this.owner.results.note(execution.msgId, { aborted: true });
    if (!execution || execution.direct || execution.done) return;
    // The surface has missed some of its output, and the replay that brings it is yet to come.
    if (!run.needed.has(at) && !isDead) return;
    const cell = this.owner.surface.codeCell(run.cells[at].id!);
    if (cell) Object.assign(cell, { executionCount: execution_count, executionState: 'idle' });
    this.finish(run.cells[at].id!, ended);
  }
}
