import type { ICell, INotebookContent } from '@jupyterlab/nbformat';

import { Ledger } from '../dataflow';
import { type ErrorInfo, errorInfo } from '../protocol';
import { knownCells, matchCells, type State, update } from '../reconcile';
import { outputsPath, type Script } from '../script';
import type { Displays } from './displays';
import type { Follower } from './follower';
import type { Freshness } from './freshness';
import type { Server } from './link';
import { withoutTrust } from './metadata';
import type { SharedPage } from './page';
import { contentOf } from './removed';
import {
  type CellNote,
  holdsMore,
  ledgerOf,
  noteOf,
  restoreCell,
  restoreMetadata,
  sameResults,
  storedNotebook
} from './stored';
import type { Surface } from './surface';

export interface OutputFileOptions {
  surface: Surface;
  server: Server;
  page: SharedPage;
  follower: Follower;
  displays: Displays;
  freshness: Freshness;
  path(): string;
  state(): State;
  /** Null if outputs are not to be stored, or the notebook is its own output file. */
  script(): Script | null;
  /** Make a change that is not the user's. */
  write(change: () => void): void;
  /** Have `follow` called again. */
  reread(): Promise<void>;
  /** The page's cell takes what something else wrote into the file. */
  adopted(cell: ICell): void;
  /** Whether finished runs wait for a save of the notebook itself. */
  waitsForSave: boolean;
  warn(problem: ErrorInfo): void;
}

/** A write is soon after a run, and late after typing, which only helps matching. */
export const SOON_MS = 300;
export const LATE_MS = 10_000;

/** Reads a script's output file into the page, and writes it while this host has the lease. */
export class OutputFile {
  /** Whether this host is the one to write the notebook's outputs. */
  lease = false;
  /** Whether the file has been read. Until then, a write would wipe it. */
  ready = false;
  private everRead = false;
  private exists = false;
  private metadata: object = {};
  /** By the id of the page's cell: its id in the file, and when its stored outputs were made. */
  private readonly known = new Map<string, { id?: string; ran?: string }>();
  /** The ids of the page's cells whose outputs or attachments are newer than the file. */
  private readonly touched = new Set<string>();
  /** The file's cells as this host last read or wrote them. */
  private filed: readonly ICell[] = [];
  private timer: ReturnType<typeof setTimeout> | undefined;
  private due = Infinity;
  private warned = '';

  constructor(private readonly options: OutputFileOptions) {}

  /** Load the file, after which the server replays the runs that it lacks. */
  async follow(): Promise<void> {
    const { server, follower, freshness, path } = this.options;
    this.ready = false;
    const params = { path: path(), ...this.place() };
    const { notebook, replaced = false, history, warning } = await server.call('follow', params);
    follower.reset();
    freshness.reset(history);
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

  /** Write what is scheduled now. The page is read before this returns. */
  async flush(): Promise<void> {
    clearTimeout(this.timer);
    this.timer = undefined;
    // The host with the lease has the same changes, and is writing them.
    if (this.ready && !this.lease && this.options.script()) this.untouch();
    if ((await this.store()) !== 'replaced' || !this.ready) return;
    await this.options.reread();
    await this.store();
  }

  /** Give a copy of the script, about to be saved at `to`, these outputs. */
  async copyTo(to: string): Promise<void> {
    const { server, script } = this.options;
    const [source, notebook] = [script(), this.notebook('copy')];
    if (!source || !notebook.cells.some(holdsMore)) return;
    const { path: outputs, own } = outputsPath({ ...source, path: to });
    // A pair under the new name may be someone's notebook, so it waits for the first run.
    if (own) await server.call('store', { path: to, outputs, own, notebook, runs: [] });
  }

  /** Tell the server that these runs need not be shown again. */
  markStored(runs: string[]): void {
    const { server, follower, path } = this.options;
    if (!runs.length) return;
    server.notify('store', { path: path(), outputs: null, own: true, notebook: null, runs });
    follower.stored(runs);
  }

  dispose(): void {
    clearTimeout(this.timer);
    this.pause();
  }

  /** The page as an output file. A pair must mirror the script on disk, or Jupytext refuses it. */
  notebook(kind: 'own' | 'pair' | 'copy'): INotebookContent {
    const { surface, page, follower, displays, freshness, state } = this.options;
    const shown = new Map(surface.model.cells.map(cell => [cell.id, cell]));
    const removed = page.removed.byId();
    const ids = new Set<string>();
    const storedIds = new Map<string, string>();
    const { view, disk } = state();
    // A cell that is only gone from an editor's unsaved text must not lose its outputs yet.
    const hidden = new Map(
      [...disk].filter(([key]) => !view.has(key) && removed.has(page.idOf(key)))
    );
    const version = { own: update(view, hidden, disk.keys()), pair: disk, copy: view }[kind];
    const own = kind !== 'pair';
    const cells = Array.from(version, ([key, content]): ICell => {
      const pageId = page.idOf(key);
      const cell = shown.get(pageId)?.toJSON() ?? removed.get(pageId);
      const blank = content.type === 'code' ? { outputs: [], execution_count: null } : {};
      const json = cell?.cell_type === content.type ? cell : { metadata: {}, ...blank };
      const known = this.known.get(pageId);
      const id = known?.id !== undefined && !ids.has(known.id) ? known.id : key;
      ids.add(id);
      storedIds.set(pageId, id);
      const ran = follower.isRunning(pageId) ? undefined : (follower.ranAt(pageId) ?? known?.ran);
      const note: CellNote = { ran, displays: displays.of(pageId) };
      const noted = own && (note.ran ?? note.displays) ? { jupyter_bridge: note } : {};
      const metadata = { ...withoutTrust(content.metadata), ...json.metadata, ...noted };
      return { ...json, id, cell_type: content.type, source: content.source, metadata } as ICell;
    });
    const metadata = { ...this.metadata, ...surface.model.getMetadata() } as Record<
      string,
      unknown
    >;
    // With it, Jupytext would take our file for one half of a pair.
    if (own) delete metadata.jupytext;
    return storedNotebook(
      cells,
      metadata,
      freshness.ledger.store(id => storedIds.get(id))
    );
  }

  private async store(): Promise<'replaced' | void> {
    const { server, follower, path, waitsForSave } = this.options;
    if (!this.ready || !this.lease || this.due === Infinity || waitsForSave) return;
    this.due = Infinity;

    const runs = follower.storable();
    const place = this.place();
    const notebook = place.outputs === null ? null : this.notebook(place.own ? 'own' : 'pair');
    const wanted = notebook && (this.exists || notebook.cells.some(holdsMore));
    if (!wanted && !runs.length) return;
    const touched = wanted ? this.untouch() : [];
    // The runs stay in the record, so nothing is lost while the file cannot be written.
    const postpone = (): void => {
      touched.forEach(id => this.touch(id));
      this.due = Math.min(this.due, Date.now());
    };
    try {
      const outputs = wanted ? place.outputs : null;
      if (await server.call('store', { path: path(), ...place, outputs, notebook, runs })) {
        postpone();
        return 'replaced';
      }
      this.exists ||= !!wanted;
      if (wanted) this.filed = notebook.cells;
      this.warned = '';
      follower.stored(runs);
    } catch (error) {
      postpone();
      const problem = errorInfo(error);
      if (problem.code !== 'no_server' && problem.code !== 'conflict') this.warn(problem);
    }
  }

  /** Count the cells that are not running as written. Returns those that were not before. */
  private untouch(): string[] {
    const ids = [...this.touched].filter(id => !this.options.follower.isRunning(id));
    ids.forEach(id => this.touched.delete(id));
    return ids;
  }

  private place(): { outputs: string | null; own: boolean } {
    const script = this.options.script();
    const { path, own } = script ? outputsPath(script) : { path: null, own: true };
    return { outputs: path, own };
  }

  private restore(notebook: INotebookContent, replaced: boolean): void {
    const { surface, page, follower, displays, freshness, state } = this.options;
    const view = knownCells(state().view);
    const shown = new Map(surface.model.cells.map(cell => [cell.id, cell]));
    const matches = matchCells(notebook.cells.map(contentOf), view);
    const filed = new Map(this.filed.map(cell => [cell.id, cell]));
    this.filed = notebook.cells;
    this.metadata = notebook.metadata;
    const pageIds = new Map(
      matches.map((from, at) => [notebook.cells[from]?.id, page.idOf(view[at].id!)])
    );
    freshness.restore(Ledger.from(ledgerOf(notebook.metadata), id => pageIds.get(id)));

    const restore = (from: number, at: number): void => {
      const stored = notebook.cells[from] as ICell | undefined;
      const cell = shown.get(page.idOf(view[at].id!));
      if (!stored || !cell || stored.cell_type !== cell.cell_type) return;
      const note = noteOf(stored);
      const ran = follower.ranAt(cell.id) ?? this.known.get(cell.id)?.ran;
      // After a dropped connection, take only what another host ran meanwhile.
      const newer = (note.ran ?? '') > (ran ?? '') || (!this.everRead && ran === undefined);
      const foreign =
        replaced &&
        holdsMore(stored) &&
        !this.touched.has(cell.id) &&
        ![filed.get(stored.id), cell.toJSON() as ICell].some(
          old => old && sameResults(old, stored)
        );
      if (!(replaced ? foreign : newer) || follower.isRunning(cell.id)) return;
      if (foreign) this.options.adopted({ ...stored, id: cell.id });
      this.known.set(cell.id, { id: stored.id as string | undefined, ran: note.ran });
      restoreMetadata(cell, stored, view[at].metadata);
      if (holdsMore(stored) || stored.metadata.trusted) restoreCell(surface, cell, stored);
      displays.restore(cell.id, note.displays);
    };
    this.options.write(() => {
      matches.forEach(restore);
      if (this.everRead) return;
      const matched = new Set(matches);
      page.removed.restore(
        notebook.cells
          .filter((stored, from) => !matched.has(from) && holdsMore(stored))
          .map(stored => ({ ...stored, metadata: { trusted: stored.metadata.trusted === true } }))
      );
      for (const [key, value] of Object.entries(notebook.metadata)) {
        const unset = surface.model.getMetadata(key) === undefined && key !== 'jupyter_bridge';
        if (unset && value !== undefined) surface.model.setMetadata(key, value);
      }
    });
  }

  private warn(problem: ErrorInfo): void {
    if (this.warned !== problem.message) this.options.warn(problem);
    this.warned = problem.message;
  }
}
