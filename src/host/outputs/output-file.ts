import type { ICell, INotebookContent } from '@jupyterlab/nbformat';
import { ExecutionHistory } from '../../dataflow';
import type { NotebookFormat } from '../../notebook/format';
import {
  cellJson,
  contentOf,
  hasOutputs,
  rawOutputs,
  sameOutputs
} from '../../notebook/ipynb/cell';
import { ipynbJson } from '../../notebook/ipynb/write';
import { withoutTrust } from '../../notebook/metadata';
import { type CellNote, historyOf, noteOf, outputFileMetadata } from '../../notebook/output-file';
import { type ErrorInfo, errorInfo } from '../../protocol';
import { knownCells, matchCells, update } from '../../reconcile';
import type { ServerCalls } from '../rpc/client';
import type { NotebookEnvironment, Surface } from '../surface';
import type { Document } from '../sync/document';
import type { SharedModel } from '../sync/model';
import type { Displays } from './displays';
import type { OutputReplayer } from './replayer';
import type { StalenessTracker } from './staleness';
import { restoreCell, restoreMetadata } from './stored';

export interface OutputFileOwner {
  readonly path: string;
  readonly format: NotebookFormat;
  readonly surface: Surface;
  readonly server: ServerCalls;
  readonly model: SharedModel;
  readonly document: Pick<Document, 'state' | 'file'>;
  readonly replayer: OutputReplayer;
  readonly displays: Displays;
  readonly staleness: StalenessTracker;
  readonly environment: Pick<NotebookEnvironment, 'storesOutputs' | 'warn'>;
  /** Make a change that is not the user's. */
  write(change: () => void): void;
  /** Read the output file again, and have the runs that it lacks replayed. */
  follow(): Promise<void>;
  /** Tell the other hosts of a cell's outputs. */
  relay(cell: ICell): void;
}

/** A write is soon after a run, and late after typing, which only helps matching. */
export const SOON_MS = 300;
export const LATE_MS = 10_000;

/** Reads a script's output file into the model, and writes it while this host has the lease. */
export class OutputFile {
  /** Whether this host is the one to write the notebook's outputs. */
  lease = false;
  /** Whether the file has been read. Until then, a write would wipe it. */
  ready = false;
  private everRead = false;
  private exists = false;
  private metadata: object = {};
  /** By the id of the model's cell: its id in the file, and when its stored outputs were made. */
  private readonly known = new Map<string, { id?: string; ran?: string }>();
  /** The ids of the model's cells whose outputs or attachments are newer than the file. */
  private readonly touched = new Set<string>();
  /** The file's cells as this host last read or wrote them. */
  private filed: readonly ICell[] = [];
  private timer: ReturnType<typeof setTimeout> | undefined;
  private due = Infinity;
  private warned = '';

  constructor(private readonly owner: OutputFileOwner) {}

  /** Load the file, after which the server replays the runs that it lacks. */
  async follow(): Promise<void> {
    const { server, replayer, staleness, path } = this.owner;
    this.ready = false;
    const params = { path, ...this.place() };
    const { notebook, replaced = false, history, warning } = await server.call('follow', params);
    replayer.reset();
    staleness.reset(history);
    if (warning) this.warn(warning);
    this.exists = !!notebook;
    if (notebook) this.restore(notebook as INotebookContent, replaced);
    this.ready = this.everRead = true;
    if (this.due < Infinity) this.schedule(SOON_MS);
  }

  setLease(held: boolean): void {
    this.lease = held;
    if (held && this.due < Infinity) this.schedule(SOON_MS);
  }

  pause(): void {
    this.ready = this.lease = false;
  }

  /** The cell's outputs or attachments have changed. */
  touch(id: string): void {
    this.touched.add(id);
  }

  schedule(delay: number): void {
    if (this.timer !== undefined && Date.now() + delay >= this.due) return;
    clearTimeout(this.timer);
    this.due = Date.now() + delay;
    this.timer = setTimeout(() => void this.flush(), delay);
  }

  /** Write what is scheduled now. The model is read before this returns. */
  async flush(): Promise<void> {
    clearTimeout(this.timer);
    this.timer = undefined;
    // The host with the lease has the same changes, and is writing them.
    if (this.ready && !this.lease && this.place().outputs !== null) this.untouch();
    if ((await this.store()) !== 'replaced' || !this.ready) return;
    await this.owner.follow();
    await this.store();
  }

  /** Give a copy of the script, about to be saved at `to`, these outputs. */
  async copyTo(to: string): Promise<void> {
    const [{ outputs, own }, notebook] = [this.place(to), this.notebook('copy')];
    // A pair under the new name may be someone's notebook, so it waits for the first run.
    if (outputs === null || !own || !notebook.cells.some(hasOutputs)) return;
    await this.owner.server.call('store', { path: to, outputs, own, notebook, runs: [] });
  }

  /** Tell the server that these runs need not be shown again. */
  markStored(runs: string[]): void {
    const { server, replayer, path } = this.owner;
    if (!runs.length) return;
    server.notify('store', { path, outputs: null, own: true, notebook: null, runs });
    replayer.stored(runs);
  }

  dispose(): void {
    clearTimeout(this.timer);
    this.pause();
  }

  /** The model as an output file. A pair must mirror the script on disk, or Jupytext refuses it. */
  notebook(kind: 'own' | 'pair' | 'copy'): INotebookContent {
    const { surface, model, replayer, displays, staleness, document } = this.owner;
    const shown = new Map(surface.model.cells.map(cell => [cell.id, cell]));
    const removed = model.removed.byId();
    const ids = new Set<string>();
    const storedIds = new Map<string, string>();
    const { merged, disk } = document.state;
    // A cell that is only gone from an editor's unsaved text must not lose its outputs yet.
    const hidden = new Map(
      [...disk].filter(([key]) => !merged.has(key) && removed.has(model.idOf(key)))
    );
    const version = { own: update(merged, hidden, disk.keys()), pair: disk, copy: merged }[kind];
    const own = kind !== 'pair';
    const cells = Array.from(version, ([key, content]): ICell => {
      const modelId = model.idOf(key);
      const cell = shown.get(modelId)?.toJSON() ?? removed.get(modelId);
      const json = cell?.cell_type === content.type ? cell : undefined;
      const known = this.known.get(modelId);
      const id = known?.id !== undefined && !ids.has(known.id) ? known.id : key;
      ids.add(id);
      storedIds.set(modelId, id);
      const ran = replayer.isRunning(modelId) ? undefined : (replayer.ranAt(modelId) ?? known?.ran);
      const note: CellNote = { ran, displays: displays.of(modelId) };
      const noted = own && (note.ran ?? note.displays) ? { jupyter_bridge: note } : {};
      const metadata = { ...withoutTrust(content.metadata), ...json?.metadata, ...noted };
      return cellJson(
        { ...content, metadata },
        { source: '', ...json },
        { id, outputs: rawOutputs(json) }
      );
    });
    const metadata = { ...this.metadata, ...surface.model.getMetadata() } as Record<
      string,
      unknown
    >;
    // With it, Jupytext would take our file for one half of a pair.
    if (own) delete metadata.jupytext;
    const history = staleness.history.store(id => storedIds.get(id));
    return ipynbJson(cells, outputFileMetadata(metadata, history)) as INotebookContent;
  }

  private async store(): Promise<'replaced' | void> {
    const { server, replayer, path, format, surface } = this.owner;
    // The runs of an .ipynb wait for a save of the notebook itself.
    const waitsForSave = format.holdsOutputs && !surface.collaborative;
    if (!this.ready || !this.lease || this.due === Infinity || waitsForSave) return;
    this.due = Infinity;

    const runs = replayer.storable();
    const place = this.place();
    const notebook = place.outputs === null ? null : this.notebook(place.own ? 'own' : 'pair');
    const wanted = notebook && (this.exists || notebook.cells.some(hasOutputs));
    if (!wanted && !runs.length) return;
    const touched = wanted ? this.untouch() : [];
    // The runs stay in the record, so nothing is lost while the file cannot be written.
    const postpone = (): void => {
      touched.forEach(id => this.touch(id));
      this.due = Math.min(this.due, Date.now());
    };
    try {
      const outputs = wanted ? place.outputs : null;
      if (await server.call('store', { path, ...place, outputs, notebook, runs })) {
        postpone();
        return 'replaced';
      }
      this.exists ||= !!wanted;
      if (wanted) this.filed = notebook.cells;
      this.warned = '';
      replayer.stored(runs);
    } catch (error) {
      postpone();
      const problem = errorInfo(error);
      if (problem.code !== 'no_server' && problem.code !== 'conflict') this.warn(problem);
    }
  }

  /** Count the cells that are not running as written. Returns those that were not before. */
  private untouch(): string[] {
    const ids = [...this.touched].filter(id => !this.owner.replayer.isRunning(id));
    ids.forEach(id => this.touched.delete(id));
    return ids;
  }

  /** `outputs` is null if they are not to be stored, or the notebook is its own output file. */
  private place(path = this.owner.path): { outputs: string | null; own: boolean } {
    const { format, document, environment } = this.owner;
    const isWanted = !format.holdsOutputs && environment.storesOutputs();
    const place = isWanted ? format.outputsPlace({ ...document.file, path }) : null;
    return { outputs: place?.path ?? null, own: place?.own ?? true };
  }

  private restore(notebook: INotebookContent, replaced: boolean): void {
    const { surface, model, replayer, displays, staleness, document } = this.owner;
    const merged = knownCells(document.state.merged);
    const shown = new Map(surface.model.cells.map(cell => [cell.id, cell]));
    const matches = matchCells(notebook.cells.map(contentOf), merged);
    const filed = new Map(this.filed.map(cell => [cell.id, cell]));
    this.filed = notebook.cells;
    this.metadata = notebook.metadata;
    const modelIds = new Map(
      matches.map((from, at) => [notebook.cells[from]?.id, model.idOf(merged[at].id!)])
    );
    staleness.restore(ExecutionHistory.from(historyOf(notebook.metadata), id => modelIds.get(id)));

    const restore = (from: number, at: number): void => {
      const stored = notebook.cells[from] as ICell | undefined;
      const cell = shown.get(model.idOf(merged[at].id!));
      if (!stored || !cell || stored.cell_type !== cell.cell_type) return;
      const note = noteOf(stored.metadata);
      const ran = replayer.ranAt(cell.id) ?? this.known.get(cell.id)?.ran;
      // After a dropped connection, take only what another host ran meanwhile.
      const newer = (note.ran ?? '') > (ran ?? '') || (!this.everRead && ran === undefined);
      const foreign =
        replaced &&
        hasOutputs(stored) &&
        !this.touched.has(cell.id) &&
        ![filed.get(stored.id), cell.toJSON() as ICell].some(
          old => old && sameOutputs(old, stored)
        );
      if (!(replaced ? foreign : newer) || replayer.isRunning(cell.id)) return;
      if (foreign) this.owner.relay({ ...stored, id: cell.id });
      this.known.set(cell.id, { id: stored.id as string | undefined, ran: note.ran });
      staleness.storedSources.set(cell.id, contentOf(stored).source);
      restoreMetadata(cell, stored, merged[at].metadata);
      if (hasOutputs(stored) || stored.metadata.trusted) restoreCell(surface, cell, stored);
      displays.restore(cell.id, note.displays);
    };
    this.owner.write(() => {
      matches.forEach(restore);
      if (this.everRead) return;
      const matched = new Set(matches);
      model.removed.restore(
        notebook.cells
          .filter((stored, from) => !matched.has(from) && hasOutputs(stored))
          .map(stored => ({ ...stored, metadata: { trusted: stored.metadata.trusted === true } }))
      );
      for (const [key, value] of Object.entries(notebook.metadata)) {
        const unset = surface.model.getMetadata(key) === undefined && key !== 'jupyter_bridge';
        if (unset && value !== undefined) surface.model.setMetadata(key, value);
      }
    });
  }

  private warn(problem: ErrorInfo): void {
    if (this.warned !== problem.message) this.owner.environment.warn(problem);
    this.warned = problem.message;
  }
}
