import { Signal } from '@lumino/signaling';

import { assess, type Assessment, type FlowCell, flowCell, Ledger, plan } from '../dataflow';
import type { CellStanding, QueuedCell, Run, RunEvent } from '../protocol';
import type { Version } from '../reconcile';
import type { Language } from '../script';
import type { SharedPage } from './page';

export interface FreshnessOptions {
  page: SharedPage;
  view(): Version;
  /** The page's cell for each of a run's. */
  find(cells: readonly QueuedCell[]): (string | undefined)[];
  language(): Language | undefined;
  /** As `Executor.process`. */
  process(): string | null | undefined;
  hasOutput(id: string): boolean;
}

interface Survey {
  readonly view: Version;
  readonly keys: readonly string[];
  readonly positions: ReadonlyMap<string, number>;
  readonly cells: readonly (FlowCell | null)[];
  readonly assessed: readonly (Assessment | null)[];
}

/** Follows a notebook's runs, to tell which outputs still belong to its code. Cells go by key. */
export class Freshness {
  /** Emitted when standings may have changed, other than by an edit. */
  readonly changed = new Signal<this, void>(this);
  /** Its entries are by the ids of the page's cells. */
  ledger = new Ledger();
  /** The runs that have not ended, each with the page's id for each of its cells. */
  private readonly pending = new Map<string, { run: Run; ids: (string | undefined)[] }>();
  private surveyed: Survey | null = null;

  constructor(private readonly options: FreshnessOptions) {}

  get isBusy(): boolean {
    return this.pending.size > 0;
  }

  /** Before a replay of the runs that are not stored. `history` is those that are. */
  reset(history: readonly Run[] = []): void {
    const { find, language } = this.options;
    this.pending.clear();
    for (const run of history) {
      if (!this.ledger.lacks(run)) continue;
      find(run.cells).forEach((id, at) => this.ledger.add(run, at, id, language()));
    }
    this.invalidate();
  }

  /** Take the output file's ledger, unless ours is newer. */
  restore(stored: Ledger): void {
    if (stored.last > this.ledger.last) this.ledger = stored;
    this.invalidate();
  }

  receive(id: string, event: RunEvent): void {
    if (event.type === 'queued') {
      const run = { ...event.run, cells: event.run.cells.map(cell => ({ ...cell })) };
      this.pending.set(id, { run, ids: this.options.find(run.cells) });
    } else if (event.type === 'cell' && this.pending.has(id)) {
      const { run, ids } = this.pending.get(id)!;
      const { type: _, cell, ...progress } = event;
      Object.assign(run.cells[cell], progress);
      if (!isPending(event)) this.ledger.add(run, cell, ids[cell], this.options.language());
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

  /** For each of these cells, how it stands. An input's `cell` is a position among them. */
  standings(keys: readonly string[]): (CellStanding | null)[] {
    const { page, hasOutput } = this.options;
    const survey = this.survey();
    const indexes = new Map(keys.map((key, index) => [key, index]));
    const busy = new Map<string | undefined, 'queued' | 'running'>();
    for (const { run, ids } of this.pending.values()) {
      run.cells.forEach((cell, at) => {
        if (isPending(cell) && busy.get(ids[at]) !== 'running') busy.set(ids[at], cell.status);
      });
    }
    return keys.map(key => {
      const standing = survey.assessed[survey.positions.get(key) ?? -1]?.standing;
      if (!standing) return null;
      const { state, input, seconds } = standing;
      const now = busy.get(page.idOf(key));
      if (now) return { state: now, stale: false, seconds };
      // Its output came from a notebook that was run without us.
      if (state === 'never_run' && hasOutput(page.idOf(key))) {
        return { state: 'earlier_kernel', stale: false };
      }
      if (!input || input.cell === null) return standing;
      return {
        ...standing,
        input: { ...input, cell: indexes.get(survey.keys[input.cell]) ?? null }
      };
    });
  }

  /** What to run so that these cells, or all, become fresh. Queued cells are trusted to succeed. */
  plan(targets?: readonly string[]): string[] {
    const { keys, positions, cells } = this.survey();
    const ledger = this.ledger.copy();
    for (const { run, ids } of this.pending.values()) {
      const cells = run.cells.map(cell => ({ ...cell, status: 'ok' as const }));
      run.cells.forEach((cell, at) => {
        if (isPending(cell)) ledger.add({ ...run, cells }, at, ids[at], this.options.language());
      });
    }
    const wanted = targets && new Set(targets.map(key => positions.get(key)!));
    return plan(cells, ledger, this.options.process() ?? null, wanted).map(at => keys[at]);
  }

  /** What a run's record must say of a cell that is sent now, and only the notebook can tell. */
  context(key: string): Pick<QueuedCell, 'deps' | 'orphans'> {
    const { positions, cells, assessed } = this.survey();
    const at = positions.get(key) ?? -1;
    const deps = cells[at]?.deps;
    return { deps: deps?.length ? deps : undefined, orphans: assessed[at]?.orphans };
  }

  private survey(): Survey {
    const { page, language, process } = this.options;
    const view = this.options.view();
    if (this.surveyed?.view === view) return this.surveyed;
    const keys = [...view.keys()];
    const spoken = language();
    const cells = Array.from(view, ([key, cell]) => flowCell(page.idOf(key), cell, spoken));
    // Until the kernel is known, cells are not marked for what may turn out to be untrue.
    const present = process() === undefined ? this.ledger.process : process()!;
    const assessed = assess(cells, this.ledger, present);
    const positions = new Map(keys.map((key, at) => [key, at]));
    return (this.surveyed = { view, keys, positions, cells, assessed });
  }
}

function isPending<T extends { status: string }>(
  cell: T
): cell is T & { status: 'queued' | 'running' } {
  return cell.status === 'queued' || cell.status === 'running';
}
