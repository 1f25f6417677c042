import type { ICell, INotebookContent } from '@jupyterlab/nbformat';
import { ExecutionHistory } from '../../dataflow';
import { archivedCells, archiveOf } from '../../notebook/archive';
import type { NotebookFormat } from '../../notebook/format';
import { cellJson, hasOutputs, rawOutputs } from '../../notebook/ipynb/cell';
import { ipynbJson } from '../../notebook/ipynb/write';
import { withoutTrust } from '../../notebook/metadata';
import { historyOf, outputFileMetadata } from '../../notebook/output-file';
import { type Archive, type ErrorInfo, errorInfo, type ResultContent } from '../../protocol';
import { isRelated, knownCells, update, type Version } from '../../reconcile';
import { sha256 } from '../../script';
import type { ServerCalls } from '../rpc/client';
import type { NotebookEnvironment, Surface } from '../surface';
import type { Document } from '../sync/document';
import type { SharedModel } from '../sync/model';
import type { OutputReplayer } from './replayer';
import type { CellResults } from './results';
import type { StalenessTracker } from './staleness';
import { restoreMetadata } from './stored';

export interface OutputFileOwner {
  readonly path: string;
  readonly format: NotebookFormat;
  readonly surface: Surface;
  readonly server: ServerCalls;
  readonly model: SharedModel;
  readonly document: Pick<Document, 'state' | 'file'>;
  readonly replayer: OutputReplayer;
  readonly results: CellResults;
  readonly staleness: StalenessTracker;
  readonly environment: Pick<NotebookEnvironment, 'storesOutputs' | 'passive' | 'warn'>;
  /** Make a change that is not the user's. */
  write(change: () => void): void;
  /** Ask for the archive again, and have the runs that it lacks replayed. */
  follow(): Promise<void>;
  /** Have the other hosts do so. */
  relayReplaced(): void;
}

/** A write is soon after a run, and late after typing, which only helps matching. */
export const SOON_MS = 300;
export const LATE_MS = 10_000;

/** How much output a page is given with the notebook. The rest follows cell by cell. */
const INLINE_BYTES = 8 << 20;

/**
 * Keeps a script's results and the server's archive in step. Any host sends its results, and the
 * one with the lease says which cell has which. A server that keeps no archive gets whole files.
 */
export class OutputFile {
  /** Whether this host is the one to write the notebook's outputs. */
  lease = false;
  /** Whether the archive has been read. Until then, a write would wipe it. */
  ready = false;
  private everRead = false;
  private exists = false;
  private off = false;
  /** Null if the server keeps no archive. */
  private epoch: number | null = null;
  private metadata: object = {};
  private disk: Version | undefined;
  /** By the id of the model's cell: its id in the output file. */
  private readonly ids = new Map<string, string | undefined>();
  private timer: ReturnType<typeof setTimeout> | undefined;
  private due = Infinity;
  private storing: Promise<void> | null = null;
  private readonly warned = new Set<string>();

  constructor(private readonly owner: OutputFileOwner) {}

  get isWanted(): boolean {
    return !this.off && !this.owner.format.holdsOutputs && this.owner.environment.storesOutputs();
  }

  /** Load the archive, after which the server replays the runs that it lacks. */
  async follow(): Promise<void> {
    const { server, replayer, staleness, path, environment } = this.owner;
    this.ready = this.off = false;
    const inline = this.everRead || environment.passive ? 0 : INLINE_BYTES;
    const reply = await server.call('follow', { path, ...this.place(), inline });
    replayer.reset();
    staleness.reset(reply.history);
    this.off = !!reply.off;
    this.epoch = reply.archive?.epoch ?? null;
    const notebook = (reply.notebook ?? ipynbJson([], {})) as INotebookContent;
    const { archive, contents = {} } = { ...archiveOf(notebook), ...reply };
    for (const problem of [reply.warning, ...archive.problems]) if (problem) this.warn(problem);
    if (this.isWanted) this.restore(archive, contents);
    this.ready = this.everRead = true;
    if (this.due < Infinity) this.schedule(SOON_MS);
  }

  /** Call when the document may have changed. The archive says which cells are not saved. */
  documentChanged(): void {
    const { disk } = this.owner.document.state;
    if (disk !== this.disk && this.ready && this.exists) this.schedule(SOON_MS);
    this.disk = disk;
  }

  setLease(held: boolean): void {
    this.lease = held;
    if (held && this.due < Infinity) this.schedule(SOON_MS);
  }

  pause(): void {
    this.ready = this.lease = false;
  }

  schedule(delay: number): void {
    if (this.timer !== undefined && Date.now() + delay >= this.due) return;
    clearTimeout(this.timer);
    this.due = Date.now() + delay;
    this.timer = setTimeout(() => void this.flush(), delay);
  }

  /** Store what is scheduled, after any store that is under way. */
  async flush(): Promise<void> {
    while (this.storing) await this.storing;
    const store = async (): Promise<void> => {
      if ((await this.store()) !== 'replaced' || !this.ready) return;
      await this.owner.follow();
      await this.store();
      this.owner.relayReplaced();
    };
    await (this.storing = store().finally(() => (this.storing = null)));
  }

  /** Give a copy of the script, about to be saved at `to`, these outputs. */
  async copyTo(to: string): Promise<void> {
    const [{ outputs, own }, notebook] = [this.place(to), await this.copy()];
    // A pair under the new name may be someone's notebook, so it waits for the first run.
    if (outputs === null || !own || !notebook.cells.some(hasOutputs)) return;
    await this.owner.server.call('store', { path: to, outputs, own, notebook, runs: [] });
  }

  /** What the page shows, as an ordinary notebook. */
  async copy(): Promise<INotebookContent> {
    await this.owner.results.loaded();
    return this.notebook('copy');
  }

  /** Tell the server that these runs need not be shown again. */
  markStored(runs: string[]): void {
    const { server, replayer, path } = this.owner;
    if (!runs.length) return;
    server.notify('store', { path, outputs: null, own: true, notebook: null, runs });
    replayer.stored(runs);
  }

  /** Tell the user, and whoever ran these, that outputs could not be stored. */
  fail(runs: string[], error: unknown): void {
    const { server, path } = this.owner;
    const problem = errorInfo(error);
    if (problem.code === 'no_server' || problem.code === 'conflict') return;
    // An older server does not know the call.
    server.call('unstored', { path, runs, problem }).catch(() => undefined);
    this.warn(problem);
  }

  warn(problem: ErrorInfo): void {
    if (!this.warned.has(problem.message)) this.owner.environment.warn(problem);
    this.warned.add(problem.message);
  }

  /** Call while the model is still whole. The last store is sent before this returns. */
  close(): void {
    void this.store();
    this.pause();
  }

  /** Every call is sent before the first is awaited. A failure waits for the next change. */
  private async store(): Promise<'replaced' | void> {
    const { server, replayer, results, path, format, surface } = this.owner;
    // The runs of an .ipynb wait for a save of the notebook itself.
    const waitsForSave = format.holdsOutputs && !surface.collaborative;
    if (this.ready && this.due < Infinity) results.settle();
    clearTimeout(this.timer);
    this.timer = undefined;
    if (!this.ready || this.due === Infinity || waitsForSave) return;

    const { outputs, own } = this.place();
    const [sent, cells] = [[...results.unsent], [...results.unreferred]];
    const runs = this.lease ? replayer.storable() : [];
    const notebook = this.lease && outputs !== null && this.notebook(own ? 'own' : 'pair');
    const isWanted =
      notebook && (this.exists || notebook.cells.some(c => c.result ?? hasOutputs(c)));
    const contents = sent.map(id => results.contents.get(id) ?? null);
    if (this.lease) this.due = Infinity;
    results.unsent.clear();
    results.unreferred.clear();
    const { epoch } = this;
    const calls: Promise<unknown>[] = [];
    let missing: string[] = [];
    let replaced = false;
    if (epoch !== null) {
      const add = async (id: string, at: number): Promise<void> => {
        await server.call('result', { path, result: results.get(id)!, content: contents[at] });
        if (results.contents.get(id) === contents[at]) results.contents.delete(id);
      };
      calls.push(...sent.map(add));
    }
    if (isWanted && epoch !== null) {
      const reply = server.call('refer', { path, outputs, own, epoch, notebook, runs });
      calls.push(reply.then(reply => ({ missing, replaced } = reply)));
    } else if (isWanted || runs.length) {
      const params = { path, outputs: isWanted ? outputs : null, own, notebook, runs };
      calls.push(server.call('store', params).then(reply => (replaced = !!reply)));
    }
    const failure = (await Promise.allSettled(calls)).find(each => each.status === 'rejected');
    if (failure ?? replaced) {
      // The runs stay in the record, so nothing is lost meanwhile.
      for (const id of sent) if (results.get(id)) results.unsent.add(id);
      for (const id of cells) results.unreferred.add(id);
      this.due = Math.min(this.due, Date.now());
      return failure ? this.fail(runs, failure.reason) : 'replaced';
    }
    this.exists ||= !!isWanted;
    replayer.stored(runs);
    if (epoch === null) results.forgetUnused();
    results.resend(missing);
  }

  /** A pair must mirror the script on disk, or Jupytext refuses it. */
  private notebook(kind: 'own' | 'pair' | 'copy'): INotebookContent {
    const { surface, model, results, staleness, document } = this.owner;
    const shown = new Map(surface.model.cells.map(cell => [cell.id, cell]));
    const ids = new Set<string>();
    const storedIds = new Map<string, string>();
    const { merged, disk } = document.state;
    // A cell that is only gone from an editor's unsaved text is still one of the script's.
    const hidden = new Map(
      [...disk].filter(([key]) => !merged.has(key) && results.of(model.idOf(key)))
    );
    const version = { own: update(merged, hidden, disk.keys()), pair: disk, copy: merged }[kind];
    const cells = Array.from(version, ([key, content]): ICell => {
      const modelId = model.idOf(key);
      const cell = shown.get(modelId)?.cell_type === content.type ? shown.get(modelId) : undefined;
      const known = this.ids.get(modelId);
      const id = known !== undefined && !ids.has(known) ? known : key;
      ids.add(id);
      storedIds.set(modelId, id);
      const metadata = { ...withoutTrust(content.metadata), ...cell?.getMetadata() };
      const bare = (json: object, fields: object = {}) =>
        cellJson({ ...content, metadata }, { source: '', ...json }, { id, ...fields });
      if (kind === 'copy')
        return bare({ ...cell?.toJSON() }, { outputs: rawOutputs(cell?.toJSON()) });
      const result = results.of(modelId);
      if (result?.type !== content.type) return bare({});
      if (this.epoch !== null) {
        const { source } = disk.get(key) ?? content;
        return bare({
          result: result.id,
          saved: source === content.source ? undefined : sha256(source)
        });
      }
      const { ran, displays, trusted, execution_count } = result;
      const note = kind === 'own' && (ran ?? displays) && { jupyter_bridge: { ran, displays } };
      Object.assign(metadata, { trusted }, note);
      return bare({ execution_count, ...results.contents.get(result.id) });
    });
    const metadata: Record<string, unknown> = { ...this.metadata, ...surface.model.getMetadata() };
    // With it, Jupytext would take our file for one half of a pair.
    if (kind !== 'pair') delete metadata.jupytext;
    const history = staleness.history.store(id => storedIds.get(id));
    return ipynbJson(cells, outputFileMetadata(metadata, history)) as INotebookContent;
  }

  /** `outputs` is null if they are not to be stored, or the notebook is its own output file. */
  private place(path = this.owner.path): { outputs: string | null; own: boolean } {
    const { format, document } = this.owner;
    const place = this.isWanted ? format.outputsPlace({ ...document.file, path }) : null;
    return { outputs: place?.path ?? null, own: place?.own ?? true };
  }

  private restore(archive: Archive, contents: Record<string, ResultContent>): void {
    const { surface, model, results, staleness, document } = this.owner;
    const { cells, metadata } = archive.notebook as INotebookContent;
    const { merged } = document.state;
    const known = knownCells(merged);
    const archived = archivedCells(archive, known);
    const modelIds = known.map(({ id }) => model.idOf(id!));
    const related = archived.map((old, at) => (old && isRelated(old, known[at]) ? old : undefined));
    const byStoredId = new Map(related.map((old, at) => [old?.id, modelIds[at]]));
    this.exists = cells.length > 0;
    this.metadata = metadata;
    staleness.restore(ExecutionHistory.from(historyOf(metadata), id => byStoredId.get(id)));
    archived.forEach((old, at) => old && this.ids.set(modelIds[at], old.id));
    results.restore(archive.results, contents, merged, archived);
    // Each is fetched again if it is needed, where there is an archive to fetch it from.
    for (const id of this.epoch === null ? [] : Object.keys(contents)) {
      if (!results.unsent.has(id)) results.contents.delete(id);
    }
    if (this.everRead) return;
    this.owner.write(() => {
      const shown = new Map(surface.model.cells.map(cell => [cell.id, cell]));
      related.forEach((old, at) => {
        const cell = shown.get(modelIds[at]);
        if (old && cell) restoreMetadata(cell, old.json, known[at].metadata);
      });
      for (const [key, value] of Object.entries(metadata)) {
        const unset = surface.model.getMetadata(key) === undefined && key !== 'jupyter_bridge';
        if (unset && value !== undefined) surface.model.setMetadata(key, value);
      }
    });
  }
}
