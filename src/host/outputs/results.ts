import type { ISharedCell } from '@jupyter/ydoc';
import type { ICell } from '@jupyterlab/nbformat';
import { UUID } from '@lumino/coreutils';
import { Signal } from '@lumino/signaling';
import { chooseResults, type Earlier, earlierResults, placeOf } from '../../notebook/archive';
import {
  contentOf,
  countOf,
  hasOutputs,
  rawOutputs,
  storedOutputs
} from '../../notebook/ipynb/cell';
import type { ResultContent, ResultInfo } from '../../protocol';
import type { Version } from '../../reconcile';
import { trimSource } from '../../script';
import type { ServerCalls } from '../rpc/client';
import type { NotebookEnvironment, Surface } from '../surface';
import type { Document } from '../sync/document';
import type { SharedModel } from '../sync/model';
import type { Displays } from './displays';
import type { OutputReplayer } from './replayer';
import type { StalenessTracker } from './staleness';
import { restoreCell, withoutEchoes } from './stored';

export interface ResultsOwner {
  readonly path: string;
  readonly surface: Surface;
  readonly server: ServerCalls;
  readonly model: Pick<SharedModel, 'idOf' | 'keyOf'>;
  readonly document: Pick<Document, 'state'>;
  readonly replayer: Pick<OutputReplayer, 'isRunning'>;
  readonly displays: Displays;
  readonly staleness: Pick<StalenessTracker, 'history'>;
  readonly environment: Pick<NotebookEnvironment, 'passive'>;
  /** Whether results are kept at all. An `.ipynb` holds its own outputs. */
  readonly keepsResults: boolean;
  /** Make a change that is not the user's. */
  write(change: () => void): void;
  /** There is something to store. */
  resultsChanged(): void;
  statesChanged(): void;
}

/** What is known of an execution when it ends. */
export type Ending = Pick<ResultInfo, 'id' | 'source' | 'ran' | 'time'>;

/** What the record tells of it, which may be before or after its end. */
type Noted = Pick<ResultInfo, 'entry' | 'aborted'>;

interface Held {
  readonly result?: string;
  /** Whether the model's outputs are the result's, are yet to be fetched, or are something else. */
  state: 'shown' | 'absent' | 'overwritten';
}

/** The results of a script that this host knows of, and the one that each cell has. */
export class CellResults {
  /** Emitted when a cell has another result, or another list of earlier ones. */
  readonly changed = new Signal<this, void>(this);
  /** The contents that the server lacks, or is yet to be asked for. */
  readonly contents = new Map<string, ResultContent>();
  /** The ids of the results that the server lacks, or has an older form of. */
  readonly unsent = new Set<string>();
  /** The ids of the model's cells whose result the server may not know them to have. */
  readonly unreferred = new Set<string>();
  /** Oldest first. */
  private known = new Map<string, ResultInfo>();
  /** By the id of the model's cell, which may have been removed. */
  private readonly held = new Map<string, Held>();
  /** The cells whose outputs may have changed other than by a run. */
  private readonly touched = new Set<string>();
  /** Of executions that have not become results yet. */
  private readonly noted = new Map<string, Noted>();
  /** The latest time that the server has given. Our own clock may differ from its. */
  private clock = '';
  private loading = Promise.resolve();

  constructor(private readonly owner: ResultsOwner) {}

  get(id: string | null | undefined): ResultInfo | undefined {
    return this.known.get(id ?? '');
  }

  of(cell: string): ResultInfo | undefined {
    return this.get(this.held.get(cell)?.result);
  }

  /** Newest first, without the one that the cell shows. */
  earlier(id: string): ResultInfo[] {
    const { model, document } = this.owner;
    const { merged } = document.state;
    const [key, known] = [model.keyOf(id), [...this.known.values()]];
    const others = [...merged.keys()].map(each =>
      each === key ? undefined : this.of(model.idOf(each))
    );
    return merged.has(key) ? earlierResults(merged.get(key)!, this.of(id), known, others) : [];
  }

  /** Null if the server has pruned it. */
  async content(id: string): Promise<ResultContent | null> {
    const { server, path } = this.owner;
    return this.contents.get(id) ?? server.call('content', { path, id });
  }

  /** Resolves once every cell shows its result, as far as the server could be reached. */
  loaded(): Promise<void> {
    return this.loading;
  }

  /** The cell's outputs are about to be those of a run. */
  begin(cell: string): void {
    this.held.set(cell, { result: this.held.get(cell)?.result, state: 'overwritten' });
    this.touched.delete(cell);
  }

  /** The cell shows all that an execution gave. */
  finish(id: string, ending: Ending): void {
    const { surface, keepsResults } = this.owner;
    const cell = keepsResults && surface.model.cells.find(cell => cell.id === id);
    if (cell) this.snapshot(cell, ending);
  }

  /** An execution has ended whose cell is gone, or has run again since. */
  setAside(result: Omit<ResultInfo, 'lineage' | 'type'>, content: ResultContent): void {
    if (!this.owner.keepsResults || this.known.has(result.id)) return;
    const [source, known] = [trimSource(result.source), [...this.known.values()]];
    const lineage = known.findLast(other => other.source === source)?.lineage ?? result.id;
    this.add({ ...result, source, lineage, type: 'code', trusted: true }, content);
  }

  note(id: string, facts: Noted): void {
    const result = this.known.get(id);
    if (result) this.add({ ...result, ...facts });
    else if (this.owner.keepsResults) this.noted.set(id, { ...this.noted.get(id), ...facts });
  }

  /** The cell's outputs, attachments or trust may have changed. */
  touch(cell: string): void {
    if (this.owner.keepsResults && !this.owner.replayer.isRunning(cell)) this.touched.add(cell);
  }

  /** Whatever the cell shows now is its result. Gives that, for other hosts to `adopt`. */
  declare(cell: ISharedCell): ResultInfo | undefined {
    if (!this.owner.keepsResults || this.owner.replayer.isRunning(cell.id)) return undefined;
    this.snapshot(cell);
    return this.of(cell.id);
  }

  /** The cell has been given the outputs of a result that another host made, and is sending. */
  adopt(cell: string, result: ResultInfo | undefined): void {
    if (!result) return this.touch(cell);
    this.know({ ...result, time: this.clock });
    this.hold(cell, result.id);
    this.touched.delete(cell);
  }

  /** Bring the results up to date with the model, before they are stored. */
  settle(): void {
    // Reading a headless model is what makes its changes known.
    for (const cell of this.owner.surface.model.cells) {
      if (!this.touched.size) break;
      if (this.touched.delete(cell.id) && this.held.get(cell.id)?.state !== 'absent')
        this.declare(cell);
    }
    this.touched.clear();
    this.rebind(this.owner.document.state.merged, this.owner.document.state.merged);
  }

  /** The server lacks these results. Those that cells show are sent again. */
  resend(ids: readonly string[]): void {
    for (const [cell, { result = '', state }] of this.held) {
      if (!ids.includes(result)) continue;
      if (state === 'shown') this.snapshotLater(cell);
      else this.known.delete(result);
    }
  }

  /** Text from outside has changed the cells. */
  rebind(before: Version, version: Version): void {
    if (!this.owner.keepsResults || !this.known.size) return;
    const earlier = Array.from(version.keys(), key => {
      const result = this.of(this.owner.model.idOf(key));
      const cell = before.get(key) ?? (result && { ...result, metadata: { name: result.name } });
      return cell && { ...cell, result };
    });
    this.choose(version, earlier);
  }

  /** Take the server's results. `archived` is what it has of each cell of `version`. */
  restore(
    results: readonly ResultInfo[],
    contents: Record<string, ResultContent>,
    version: Version,
    archived: readonly (Earlier | undefined)[]
  ): void {
    const [old, ours] = [this.known, [...this.unsent].map(id => this.known.get(id)!)];
    this.known = new Map(results.map(result => [result.id, result]));
    this.clock = results.at(-1)?.time ?? '';
    for (const result of ours) this.know(result);
    for (const id of this.contents.keys()) if (!this.unsent.has(id)) this.contents.delete(id);
    for (const [id, content] of Object.entries(contents)) {
      if (!this.unsent.has(id)) this.contents.set(id, content);
    }
    for (const held of this.held.values()) {
      const [was, is] = [old, this.known].map(known => known.get(held.result ?? ''));
      // Another host amended it while we were away.
      const isAmended = was?.size && (was.size !== is?.size || was.trusted !== is?.trusted);
      if (held.state === 'absent' || isAmended) held.state = 'overwritten';
    }
    const earlier = Array.from(version, ([key, cell], at) => {
      const id = this.owner.model.idOf(key);
      const [result, theirs] = [this.of(id), archived[at]];
      return result && (this.unreferred.has(id) || !theirs?.result) ? { ...cell, result } : theirs;
    });
    this.choose(version, earlier);
    this.changed.emit();
  }

  /** Forget the results that no cell has, where there is no archive to fetch them from. */
  forgetUnused(): void {
    const used = new Set(Array.from(this.held.values(), ({ result }) => result));
    for (const id of this.known.keys()) {
      if (used.has(id)) continue;
      for (const each of [this.known, this.contents, this.unsent]) each.delete(id);
    }
  }

  private choose(version: Version, earlier: readonly (Earlier | undefined)[]): void {
    const { model, replayer, staleness } = this.owner;
    const keys = [...version.keys()];
    let isChanged = false;
    chooseResults([...version.values()], earlier, [...this.known.values()]).forEach(
      (result, at) => {
        const id = model.idOf(keys[at]);
        const held = this.held.get(id);
        if (replayer.isRunning(id)) return;
        const isOther = result?.id !== earlier[at]?.result?.id;
        const isUnknown = !staleness.history.entries.has(id) && result?.entry;
        if (isOther || isUnknown) staleness.history.revive(id, result?.entry);
        isChanged ||= isOther;
        if (result?.id === held?.result && held?.state !== 'overwritten') return;
        this.held.set(id, { result: result?.id, state: 'absent' });
        if (isOther) this.unreferred.add(id);
        this.show(id, result, result && this.contents.get(result.id));
      }
    );
    if (!isChanged) return;
    this.changed.emit();
    this.owner.statesChanged();
    this.owner.resultsChanged();
  }

  /** Without `content`, the cell is empty until that has been fetched. */
  private show(id: string, result: ResultInfo | undefined, content?: ResultContent): void {
    const { surface, displays, environment } = this.owner;
    const held = this.held.get(id)!;
    const isWhole = !!content || !result || !!result.cleared;
    const outputs = storedOutputs({ outputs: content?.outputs });
    const { execution_count, trusted } = result ?? {};
    this.owner.write(() => {
      const cell = surface.model.cells.find(cell => cell.id === id);
      const stored = { ...content, outputs, execution_count, metadata: { trusted } };
      if (cell) restoreCell(surface, cell, stored as unknown as ICell);
    });
    displays.restore(id, isWhole ? result?.displays : undefined);
    if (isWhole) held.state = 'shown';
    // With no page, outputs are needed only where a later run may update them.
    else if (!environment.passive || result.displays) this.fetch(id, held, result);
  }

  /** One at a time, so that other calls need not wait for all. */
  private fetch(id: string, held: Held, result: ResultInfo): void {
    this.loading = this.loading.then(async () => {
      if (this.held.get(id) !== held) return;
      // It is asked for again when the connection is back.
      const content = await this.content(result.id).catch(() => null);
      if (content && this.held.get(id) === held) this.show(id, result, content);
    });
  }

  private snapshotLater(cell: string): void {
    this.touched.add(cell);
    this.owner.resultsChanged();
  }

  /** Without `ending`, this amends the cell's result if it shows the same execution. */
  private snapshot(cell: ISharedCell, ending?: Ending): void {
    const { surface, displays } = this.owner;
    const json = cell.toJSON() as ICell;
    const [had, execution_count] = [this.of(cell.id), countOf(json.execution_count)];
    const isEmpty = !hasOutputs(json);
    this.touched.delete(cell.id);
    if (!ending && isEmpty && (!had || had.cleared)) return;
    const { outputs, displays: named } = withoutEchoes(rawOutputs(json), displays.of(cell.id));
    const content = { outputs, attachments: json.attachments };
    const facts = {
      execution_count,
      cleared: isEmpty,
      trusted: json.metadata.trusted === true,
      displays: isEmpty ? undefined : named
    };
    const isSame = had?.type === json.cell_type && this.held.get(cell.id)?.state === 'shown';
    // A tab hears the execution count with the kernel's reply, which may come last.
    const isSameRun = [null, execution_count].includes(had?.execution_count ?? null);
    if (!ending && !isEmpty && isSame && isSameRun && (!had.cleared || had.ran))
      return this.add({ ...had, ...facts, size: undefined }, content);

    const { cells } = surface.model;
    const id = ending?.id ?? UUID.uuid4();
    const isShared = cells.some(
      other => other !== cell && this.of(other.id)?.lineage === had?.lineage
    );
    const lineage = had && !isShared ? had.lineage : id;
    const { source = cell.getSource() } = ending ?? {};
    const place = placeOf({ ...contentOf(json), source }, cells.indexOf(cell));
    const { entry, aborted } = ending
      ? (this.get(id) ?? {})
      : { entry: had?.entry, aborted: undefined };
    this.hold(cell.id, id);
    this.add({ ...ending, id, lineage, ...place, ...facts, entry, aborted }, content);
  }

  private hold(cell: string, result: string): void {
    this.held.set(cell, { result, state: 'shown' });
    this.unreferred.add(cell);
  }

  private add(result: ResultInfo, content?: ResultContent): void {
    this.know({ ...result, ...this.noted.get(result.id), time: result.time ?? this.clock });
    this.noted.delete(result.id);
    this.unsent.add(result.id);
    if (content) this.contents.set(result.id, content);
    this.changed.emit();
    this.owner.resultsChanged();
  }

  private know(result: ResultInfo): void {
    const { id, time = '' } = result;
    const isLate = time < this.clock && !this.known.has(id);
    this.known.set(id, result);
    if (time > this.clock) this.clock = time;
    if (!isLate) return;
    const timeOf = ([, { time = '' }]: [string, ResultInfo]) => Date.parse(time) || 0;
    this.known = new Map([...this.known].sort((a, b) => timeOf(a) - timeOf(b)));
  }
}
