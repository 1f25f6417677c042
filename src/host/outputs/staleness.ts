import { Signal } from '@lumino/signaling';
import {
  assess,
  type Assessment,
  ExecutionHistory,
  type FlowCell,
  flowCell,
  plan
} from '../../dataflow';
import type { NotebookFormat } from '../../notebook/format';
import { isNotebookCell, isPending } from '../../notebook/run-cells';
import { busyCells, cellState, type PlacedRun, recordRun } from '../../notebook/states';
import { wholeStatements } from '../../notebook/statements';
import type { CellStateInfo, QueuedCell, Run, RunEvent } from '../../protocol';
import { sameVersion, type State, type Version } from '../../reconcile';
import type { Language } from '../../script';
import type { Executor } from '../kernel/executor';
import type { Surface } from '../surface';
import type { SharedModel } from '../sync/model';
import type { CellResults } from './results';
import { UsedFiles, type UsedFilesOwner } from './used-files';

export interface StalenessOwner extends UsedFilesOwner {
  readonly surface: Pick<Surface, 'codeCell'>;
  readonly model: Pick<SharedModel, 'idOf'>;
  readonly document: { readonly state: State };
  readonly executor: Pick<Executor, 'process'>;
  readonly results: Pick<CellResults, 'of' | 'note'>;
  readonly format: Pick<NotebookFormat, 'holdsOutputs'>;
  readonly language: Language | undefined;
  /** The id in the model of each of a run's cells. */
  idsOf(cells: readonly QueuedCell[]): (string | undefined)[];
}

interface Survey {
  readonly merged: Version;
  readonly keys: readonly string[];
  readonly positions: ReadonlyMap<string, number>;
  readonly cells: readonly (FlowCell | null)[];
  readonly assessed: readonly (Assessment | null)[];
}

/** Follows a notebook's runs, to tell which outputs still belong to its code. Cells go by key. */
export class StalenessTracker {
  /** Emitted when states may have changed, other than by an edit. */
  readonly changed = new Signal<this, void>(this);
  /** Its entries are by the ids of the model's cells. */
  history = new ExecutionHistory();
  /** The runs that have not ended, by id. */
  private readonly pending = new Map<string, PlacedRun>();
  private surveyed: Survey | null = null;

  readonly files: UsedFiles;

  constructor(private readonly owner: StalenessOwner) {
    this.files = new UsedFiles(owner, () => this.history.uses());
  }

  get isBusy(): boolean {
    return this.pending.size > 0;
  }

  /** Call before a replay of the runs that are not stored, with those that are. */
  reset(stored: readonly Run[] = []): void {
    this.pending.clear();
    this.files.reset();
    for (const run of stored) {
      recordRun(this.history, { run, keys: this.owner.idsOf(run.cells) }, this.owner.language);
    }
    this.invalidate();
  }

  /** Take the output file's history, unless ours is newer. */
  restore(stored: ExecutionHistory): void {
    if (stored.last > this.history.last) this.history = stored;
    this.invalidate();
  }

  receive(id: string, event: RunEvent): void {
    if (event.type === 'queued') {
      const run = { ...event.run, cells: event.run.cells.map(cell => ({ ...cell })) };
      this.pending.set(id, { run, keys: this.owner.idsOf(run.cells) });
    } else if (event.type === 'cell' && this.pending.has(id)) {
      const { run, keys } = this.pending.get(id)!;
      const { type: _, cell, ...progress } = event;
      Object.assign(run.cells[cell], progress);
      const { language, results } = this.owner;
      const entry = !isPending(event.status) && this.history.add(run, cell, keys[cell], language);
      if (event.files) this.files.watch();
      if (entry && isNotebookCell(run.cells[cell]))
        results.note(run.cells[cell].msg_id!, { entry });
    } else if (event.type === 'end') {
      this.pending.delete(id);
    } else {
      return;
    }
    this.invalidate();
  }

  invalidate(): void {
    this.surveyed = null;
    this.changed.emit();
  }

  /**
   * The state of each of these cells. An input's `cell` is a position among them. A client's
   * `version` is judged as it is, since what ran may have been another's text.
   */
  cellStates(keys: readonly string[], version?: Version): (CellStateInfo | null)[] {
    const { model, surface, document, results } = this.owner;
    const isMerged = !version || sameVersion(version, document.state.merged);
    const survey = isMerged ? this.survey() : this.surveyOf(version);
    const indexes = new Map(keys.map((key, index) => [key, index]));
    const busy = busyCells(this.pending.values());
    return keys.map(key => {
      const assessed = survey.assessed[survey.positions.get(key) ?? -1];
      if (!assessed) return null;
      const [id, { source }] = [model.idOf(key), survey.merged.get(key)!];
      const cell = surface.codeCell(id);
      const result = results.of(id);
      const hasRun = result
        ? !result.cleared
        : cell && (cell.outputs.length > 0 || typeof cell.executionCount === 'number');
      const stored = result?.source ?? document.state.disk.get(key)?.source ?? source;
      const info = cellState(assessed.info, busy.get(id), source, hasRun ? stored : undefined);
      if (!info.input || info.input.cell === null) return info;
      const position = indexes.get(survey.keys[info.input.cell]) ?? null;
      return { ...info, input: { ...info.input, cell: position } };
    });
  }

  /** What to run so that these cells, or all, become fresh. Queued cells are trusted to succeed. */
  plan(targets?: readonly string[]): string[] {
    const { merged, keys, positions, cells } = this.survey();
    const { executor, language, format } = this.owner;
    const history = this.history.copy();
    for (const { run, keys } of this.pending.values()) {
      const cells = run.cells.map(cell => ({ ...cell, status: 'ok' as const }));
      run.cells.forEach(({ status }, at) => {
        if (isPending(status)) history.add({ ...run, cells }, at, keys[at], language);
      });
    }
    const wanted = targets && new Set(targets.map(key => positions.get(key)!));
    const planned = plan(cells, history, executor.process ?? null, wanted);
    // A part of a loop would not give what the whole gives.
    const isSplit = language?.name === 'python' && !format.holdsOutputs;
    return (isSplit ? wholeStatements([...merged.values()], planned) : planned).map(at => keys[at]);
  }

  effects(key: string): Assessment | null {
    const { positions, assessed } = this.survey();
    return assessed[positions.get(key) ?? -1] ?? null;
  }

  /** What a run's record must say of a cell that is sent now, and only the notebook can tell. */
  context(key: string): Pick<QueuedCell, 'deps' | 'orphans'> {
    const { positions, cells, assessed } = this.survey();
    const at = positions.get(key) ?? -1;
    const deps = cells[at]?.deps;
    return { deps: deps?.length ? deps : undefined, orphans: assessed[at]?.orphans };
  }

  private survey(): Survey {
    const { merged } = this.owner.document.state;
    if (this.surveyed?.merged !== merged) this.surveyed = this.surveyOf(merged);
    return this.surveyed;
  }

  private surveyOf(merged: Version): Survey {
    const { model, language, executor } = this.owner;
    const keys = [...merged.keys()];
    const cells = Array.from(merged, ([key, cell]) => flowCell(model.idOf(key), cell, language));
    // Until the kernel is known, cells are not marked for what may turn out to be untrue.
    const { process = this.history.process } = executor;
    this.history.changed = this.files.changed;
    const assessed = assess(cells, this.history, process);
    const positions = new Map(keys.map((key, at) => [key, at]));
    return { merged, keys, positions, cells, assessed };
  }
}
