import type { ISharedCell } from '@jupyter/ydoc';
import type { ICell, ILanguageInfoMetadata } from '@jupyterlab/nbformat';
import { UUID } from '@lumino/coreutils';
import { Signal } from '@lumino/signaling';

import {
  BridgeError,
  type ErrorInfo,
  errorInfo,
  type QueuedCell,
  type RunEvent
} from '../protocol';
import { type Cell, type Language, notebookLanguage, outputsPath } from '../script';
import { Changes } from './changes';
import { CollaborativePage } from './collaborative';
import { Displays } from './displays';
import { Document } from './document';
import { Executor } from './executor';
import { Follower } from './follower';
import { Freshness } from './freshness';
import { disconnected, type Server } from './link';
import { Outbox } from './outbox';
import { LATE_MS, OutputFile, SOON_MS } from './output-file';
import { SharedPage } from './page';
import type { Prompts } from './prompts';
import { describeCells, findCells } from './run-cells';
import { isNotebookPath } from './source';
import { restoreCell } from './stored';
import type { Surface } from './surface';
import { nextEmit } from './wait';

export interface NotebookOptions {
  path: string;
  /** False for a file on another of JupyterLab's drives, which the server cannot see. */
  onServer: boolean;
  surface: Surface;
  /** The content of the cells with which the surface's model was filled. */
  cells: readonly Cell[];
  storesOutputs(): boolean;
  /** A run has started on a kernel that the surface is not connected to. */
  ranElsewhere(): void;
  /** Outputs have become worth storing. */
  outputsChanged?(): void;
  /** It has no user, so it does not hold on to edits that a tab was closed without saving. */
  passive?: boolean;
  warn(problem: ErrorInfo): void;
}

/** What one host tells the others about a cell, beyond its content. */
interface Relayed {
  key: string;
  cell: ICell;
}

const RECONNECT_WAIT_MS = 5000;

/** An open notebook in a host: its cells, runs and outputs, tied to the server. */
export class HostedNotebook {
  readonly surface: Surface;
  readonly isScript: boolean;
  readonly page: SharedPage;
  readonly collaborative: CollaborativePage | null;
  readonly document: Document;
  readonly follower: Follower;
  readonly executor: Executor;
  readonly outputs: OutputFile;
  readonly freshness: Freshness;
  /** Emitted when `attached`, `failure` or `editors` changes. */
  readonly linkChanged = new Signal<this, void>(this);
  attached = false;
  everAttached = false;
  /** Why the server would not have the notebook. */
  failure: ErrorInfo | null = null;
  /** The names of the editors that listen to the notebook. */
  editors: readonly string[] = [];
  private attaching: Promise<void> | null = null;
  private readonly outbox = new Outbox();
  private absolutePath: string | null = null;
  private readonly changes: Changes;
  private closed = false;

  constructor(
    private readonly server: Server,
    readonly prompts: Prompts,
    private readonly options: NotebookOptions
  ) {
    const { surface, cells } = options;
    const path = (): string => this.path;
    this.surface = surface;
    this.isScript = !isNotebookPath(options.path);
    const page = (this.page = new SharedPage({
      model: surface.model,
      cells,
      isScript: this.isScript,
      writing: (write, rebuilt) => this.write(write, rebuilt)
    }));
    this.collaborative = surface.collaborative ? new CollaborativePage(page, surface.model) : null;
    this.document = new Document({
      id: UUID.uuid4(),
      path: options.path,
      page: this.collaborative ?? page,
      passive: options.passive,
      server
    });
    const displays = new Displays(surface);
    const find = (cells: readonly QueuedCell[]): (string | undefined)[] =>
      findCells(cells, this.document.state.view).map(key => key && page.idOf(key));
    const freshness = (this.freshness = new Freshness({
      page,
      find,
      view: () => this.document.state.view,
      language: () => this.language,
      process: () => this.executor.process,
      hasOutput: id => typeof surface.codeCell(id)?.executionCount === 'number'
    }));
    const follower = (this.follower = new Follower({
      surface,
      displays,
      find,
      began: id => this.outputs.touch(id),
      finished: () => this.outputsChanged()
    }));
    this.executor = new Executor({
      surface,
      server,
      outbox: this.outbox,
      follower,
      displays,
      prompts,
      path,
      file: () => (this.isScript && this.languageInfo.name === 'python' ? this.absolutePath : null),
      describe: ids => {
        this.document.capture();
        const cells = describeCells(ids, surface.model, page, this.document.state.view);
        return cells.map(cell => ({ ...cell, ...freshness.context(cell.key!) }));
      },
      interrupted: () => this.recover(),
      processChanged: () => this.restate()
    });
    this.outputs = new OutputFile({
      surface,
      server,
      page,
      follower,
      displays,
      freshness,
      path,
      state: () => this.document.state,
      script: () => (this.isScript && options.storesOutputs() ? this.document.file.script : null),
      write: write => this.write(write),
      reread: () => this.follow(),
      adopted: cell => this.relay(cell),
      waitsForSave: !this.isScript && !surface.collaborative,
      warn: options.warn
    });
    this.changes = new Changes(surface.model, {
      changed: () => this.outputs.ready && this.outputs.schedule(LATE_MS),
      edited: () => this.document.capture(),
      filled: cell => this.share(cell),
      // The kernel's messages do not reach a cell that has moved.
      inserted: ids => this.recover(ids),
      knows: id => this.document.state.view.has(page.keyOf(id))
    });
    this.executor.kernelChanged();
  }

  get path(): string {
    return this.document.path;
  }

  get languageInfo(): Partial<ILanguageInfoMetadata> {
    return (this.surface.model.getMetadata('language_info') ?? {}) as ILanguageInfoMetadata;
  }

  /** Whether the kernel has said that it is IPython. */
  get runsIPython(): boolean {
    return /^ipython/.test(this.languageInfo.pygments_lexer ?? '');
  }

  setEditors(editors: readonly string[]): void {
    this.editors = editors;
    this.linkChanged.emit();
  }

  /** Join the journal. It is safe to call at any time, and never fails: see `failure`. */
  attach(): Promise<void> {
    if (!this.server.connected || !this.options.onServer || this.closed) return Promise.resolve();
    return (this.attaching ??= this.join());
  }

  /** Wait for a connection that may be just coming back. */
  async whenAttached(): Promise<void> {
    await this.attach();
    if (!this.attached && !this.failure) {
      await nextEmit(this.linkChanged, RECONNECT_WAIT_MS);
      await this.attach();
    }
    if (!this.attached) throw this.failure ? BridgeError.from(this.failure) : disconnected();
  }

  /** Resolves once the stored states are in, and a kernel is ready and recorded. */
  async prepare(kernel?: string): Promise<void> {
    await this.whenAttached();
    await this.surface.startKernel(kernel);
    await this.executor.announce();
  }

  linkLost(): void {
    this.attached = false;
    this.attaching = null;
    this.document.replica.detach();
    this.outbox.pause();
    this.outputs.pause();
    this.linkChanged.emit();
  }

  /** The file was renamed through this host, or through `another`. */
  async renamed(to: string, another = false): Promise<void> {
    const { path } = this;
    if (to === path) return;
    const script = this.isScript ? this.document.file.script : null;
    const [from, next] = [path, to].map(path => script && outputsPath({ ...script, path }));
    const outputs = from?.own && next?.own ? { from: from.path, to: next.path } : undefined;
    if (!another) await this.server.call('move', { path, to, outputs }).catch(() => undefined);
    for (const old of [path, to]) this.server.notify('detach', { path: old });
    this.document.path = to;
    this.linkLost();
    await this.attach();
    this.outputs.schedule(SOON_MS);
  }

  runEvent(run: string, event: RunEvent): void {
    this.freshness.receive(run, event);
    if (event.type === 'queued') {
      if (!this.surface.kernel) this.options.ranElsewhere();
      // A shared model already has the outputs that another tab receives.
      const ours = ({ key, msg_id }: QueuedCell): boolean =>
        this.follower.hears(this.page.idOf(key ?? ''), msg_id ?? '');
      if (this.collaborative && !event.run.cells.some(ours)) return;
    }
    this.follower.receive(run, event);
  }

  /** Tell the other hosts of a cell's outputs or attachments, which changed without a run. */
  share(cell: ISharedCell): void {
    if (this.collaborative) return;
    this.document.capture();
    this.relay(cell.toJSON() as ICell);
    this.outputs.touch(cell.id);
    this.outputsChanged();
  }

  relayed(data: unknown): void {
    const { key, cell: stored } = data as Relayed;
    const cell = this.surface.model.cells.find(({ id }) => id === this.page.idOf(key));
    if (cell?.cell_type !== stored.cell_type) return;
    this.outputs.touch(cell.id);
    this.write(() => restoreCell(this.surface, cell, stored));
    this.outputs.schedule(SOON_MS);
  }

  /** Call while the model is still whole. */
  close(): void {
    if (this.closed) return;
    this.closed = true;
    void this.outputs.flush();
    if (!this.isScript) this.outputs.markStored(this.follower.storable());
    const { replica } = this.document;
    if (replica.hasOwnEdits && !this.options.passive)
      replica.leave({ type: 'abandon', abandoned: true });
    this.server.notify('detach', { path: this.path });
    this.outputs.dispose();
    this.executor.dispose();
    this.changes.dispose();
  }

  private relay(cell: ICell): void {
    const data: Relayed = { key: this.page.keyOf(cell.id as string), cell };
    this.server.notify('relay', { path: this.path, data });
  }

  private async join(): Promise<void> {
    const { server, document, path } = this;
    try {
      const attachment = await server.call('attach', { path, seed: document.replica.seed() });
      if (this.closed) return;
      this.absolutePath = attachment.file;
      this.editors = attachment.editors;
      this.outputs.setLease(attachment.lease);
      this.attached = this.everAttached = true;
      document.attach(attachment);
      this.failure = null;
      this.executor.kernelChanged();
      this.outbox.resume();
      await this.follow();
    } catch (error) {
      const problem = errorInfo(error);
      if (problem.code === 'no_server') return;
      this.failure = problem;
      this.attaching = null;
    }
    this.linkChanged.emit();
  }

  private async follow(): Promise<void> {
    try {
      await this.outputs.follow();
      this.restate();
    } catch (error) {
      if (errorInfo(error).code !== 'no_server') this.options.warn(errorInfo(error));
    }
  }

  /** Have the recorder take over running cells whose messages the surface may have missed. */
  private recover(ids?: readonly string[]): void {
    if (!this.collaborative && this.follower.release(ids) && this.attached) void this.follow();
  }

  private write(write: () => void, rebuilt = false): void {
    this.changes.make(() => this.surface.writing(write, rebuilt));
  }

  private outputsChanged(): void {
    this.outputs.schedule(SOON_MS);
    this.options.outputsChanged?.();
  }

  private restate(): void {
    this.freshness.invalidate();
    if (this.attached) this.server.notify('restated', { path: this.path });
  }

  private get language(): Language | undefined {
    return notebookLanguage(this.path, this.surface.model.getMetadata());
  }
}
