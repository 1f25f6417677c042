import type { ISharedCell } from '@jupyter/ydoc';
import { PathExt } from '@jupyterlab/coreutils';
import type { ICell, ILanguageInfoMetadata } from '@jupyterlab/nbformat';
import type { ServerConnection } from '@jupyterlab/services';
import { UUID } from '@lumino/coreutils';
import { Signal } from '@lumino/signaling';
import type { NotebookFormat } from '../notebook/format';
import { formatOf } from '../notebook/formats';
import { matchRunCells } from '../notebook/runs';
import { placed } from '../notebook/statements';
import {
  BridgeError,
  type ErrorInfo,
  errorInfo,
  type Interpreter,
  type PythonWish,
  type QueuedCell,
  type ResultInfo,
  type RunEvent,
  type Waiting
} from '../protocol';
import { isRelated, knownCells, type Version } from '../reconcile';
import { type Cell, cellName, type Language, notebookLanguage } from '../script';
import { KernelChoice } from './kernel/choice';
import { type CellPlace, Executor, type ExecutorOwner } from './kernel/executor';
import { type Instruction, instructionsFor, type Order, surroundings } from './kernel/instructions';
import type { Prompts } from './kernel/prompts';
import { Displays } from './outputs/displays';
import { LATE_MS, OutputFile, type OutputFileOwner, SOON_MS } from './outputs/output-file';
import { OutputReplayer, type ReplayerOwner } from './outputs/replayer';
import { CellResults, type ResultsOwner } from './outputs/results';
import { type StalenessOwner, StalenessTracker } from './outputs/staleness';
import { restoreCell } from './outputs/stored';
import { disconnected, Outbox, type ServerCalls } from './rpc/client';
import type { NotebookEnvironment, Surface } from './surface';
import { type ChangeListener, Changes } from './sync/changes';
import { CollaborativeModel } from './sync/collaborative';
import { Document, type Located } from './sync/document';
import { type ModelOwner, SharedModel } from './sync/model';
import { nextEmit } from './wait';

export interface NotebookOptions {
  path: string;
  surface: Surface;
  /** The content of the cells with which the surface's model was filled. */
  cells: readonly Cell[];
  environment: NotebookEnvironment;
}

/** What one host tells the others: a cell's outputs, or that the archive has changed under it. */
type Relayed = { key: string; cell: ICell; result?: ResultInfo } | { replaced: true };

const RECONNECT_WAIT_MS = 5000;
/** A thread or a display may go on changing a finished cell's outputs, which are then sent whole. */
const AMEND_MS = 2000;

/**
 * An open notebook in a host: its cells, runs and outputs, tied to the server. Each part is given
 * the notebook itself, through an interface that lists what that part uses.
 */
export class HostedNotebook
  implements
    ModelOwner,
    ChangeListener,
    ExecutorOwner,
    ReplayerOwner,
    ResultsOwner,
    StalenessOwner,
    OutputFileOwner
{
  readonly surface: Surface;
  readonly environment: NotebookEnvironment;
  readonly format: NotebookFormat;
  readonly model: SharedModel;
  readonly collaborative: CollaborativeModel | null;
  readonly document: Document;
  readonly displays: Displays;
  readonly choice: KernelChoice;
  readonly replayer: OutputReplayer = new OutputReplayer(this);
  readonly executor: Executor = new Executor(this);
  readonly outputs: OutputFile = new OutputFile(this);
  readonly results: CellResults = new CellResults(this);
  readonly staleness: StalenessTracker = new StalenessTracker(this);
  readonly outbox = new Outbox();
  /** Emitted when `attached`, `failure` or `editors` changes. */
  readonly connectionChanged = new Signal<this, void>(this);
  attached = false;
  everAttached = false;
  /** Why the server would not have the notebook. */
  failure: ErrorInfo | null = null;
  /** The names of the editors that listen to the notebook. */
  editors: readonly string[] = [];
  private attaching: Promise<void> | null = null;
  private absolutePath: string | null = null;
  private readonly changes: Changes;
  private closed = false;
  private waiting: Waiting | null = null;

  constructor(
    readonly server: ServerCalls,
    readonly prompts: Prompts,
    settings: ServerConnection.ISettings,
    { path, surface, cells, environment }: NotebookOptions
  ) {
    this.surface = surface;
    this.environment = environment;
    this.format = formatOf(path);
    this.displays = new Displays(surface, id => this.touch(id));
    this.model = new SharedModel(this, cells);
    this.collaborative = surface.collaborative
      ? new CollaborativeModel(this.model, surface.model)
      : null;
    const [model, { passive }] = [this.collaborative ?? this.model, environment];
    this.document = new Document({ id: UUID.uuid4(), path, model, passive, server });
    const file = () => ({ path: this.path, metadata: this.document.file.metadata });
    this.choice = new KernelChoice(file, server, settings);
    this.document.changed.connect(() => this.outputs.documentChanged());
    this.changes = new Changes(surface.model, this);
    this.executor.kernelChanged();
  }

  get path(): string {
    return this.document.path;
  }

  get languageInfo(): Partial<ILanguageInfoMetadata> {
    return (this.surface.model.getMetadata('language_info') ?? {}) as ILanguageInfoMetadata;
  }

  get language(): Language | undefined {
    return notebookLanguage(this.path, this.surface.model.getMetadata());
  }

  get keepsResults(): boolean {
    return this.outputs.isWanted;
  }

  hasCell(id: string): boolean {
    return this.document.state.merged.has(this.model.keyOf(id));
  }

  idsOf(ran: readonly QueuedCell[]): (string | undefined)[] {
    const cells = knownCells(this.document.state.merged);
    return matchRunCells(ran, cells).map(at => cells[at] && this.model.idOf(cells[at].id!));
  }

  /** There is no command's text for ids and lines to refer to. */
  placesOf(ids: readonly string[]): [CellPlace, Instruction][] {
    this.document.capture();
    const { merged, disk } = this.document.state;
    const indexes = new Map(this.surface.model.cells.map(({ id }, index) => [id, index]));
    const keys = ids.map(id => this.model.keyOf(id));
    const saved = this.format.holdsOutputs
      ? undefined
      : { source: this.document.file, keys: [...disk.keys()] };
    const instructions = this.instructionsFor(keys, saved);
    return keys.map((key, at) => {
      const name = merged.has(key) ? cellName(merged.get(key)!) : null;
      const place = { index: indexes.get(ids[at]) ?? null, id: null, name, source_line: null, key };
      return [{ ...place, ...this.staleness.context(key) }, instructions[at]];
    });
  }

  /** For the cells with these keys, which are about to run. Their lines are those of `text`. */
  instructionsFor(
    keys: readonly string[],
    text: Pick<Located, 'source' | 'keys'> | undefined,
    order?: Order
  ): Instruction[] {
    const { merged } = this.document.state;
    const inText = new Map(text?.keys.map((key, at) => [key, text.source.cells[at]]));
    const indexes = new Map(Array.from(merged.keys(), (key, at) => [key, at]));
    const known = keys.filter(key => indexes.has(key));
    const subject = {
      path: this.path,
      file: this.absolutePath,
      isScript: !this.format.holdsOutputs,
      isPython: this.language?.name === 'python',
      interpreter: this.choice.interpreter,
      flow: (index: number) => this.staleness.effects([...merged.keys()][index]),
      cells: Array.from(merged, ([key, cell]) => placed(cell, inText.get(key)))
    };
    const found = instructionsFor(
      subject,
      known.map(key => indexes.get(key)!),
      order
    );
    const byKey = new Map(known.map((key, at) => [key, found[at]]));
    return keys.map(key => byKey.get(key) ?? {});
  }

  /** For code that is no cell. */
  instructionsForCode(): Instruction {
    const file = this.format.holdsOutputs ? null : this.absolutePath;
    const name = PathExt.basename(this.path);
    return { name, file: file ?? undefined, ...surroundings(this.choice.interpreter) };
  }

  /** The kernel waits at this prompt, or at none. */
  setWaiting(prompt: Waiting | null): void {
    this.waiting = prompt;
    const [{ kernel }, id] = [this.surface, prompt && this.replayer.cellOf(prompt.msg_id)];
    if (kernel)
      this.prompts.adopt(kernel, this.surface, prompt && id ? { ...prompt, cell: id } : null);
  }

  cellsChanged(): void {
    if (this.outputs.ready) this.outputs.schedule(LATE_MS);
  }

  touch(id: string): void {
    if (!this.keepsResults || this.replayer.isRunning(id)) return;
    this.results.touch(id);
    this.outputs.schedule(AMEND_MS);
  }

  written(before: Version, version: Version): void {
    if (!this.keepsResults) return;
    // A checkout has taken these cells away. What they give is kept for when they are back.
    const gone = this.replayer.running().filter(([id, source]) => {
      const [was, is] = [before, version].map(each => each.get(this.model.keyOf(id)));
      return (
        was && was !== is && !(is && (isRelated(is, was) || isRelated(is, { ...was, source })))
      );
    });
    if (gone.length) this.recover(gone.map(([id]) => id));
    this.results.rebind(before, version);
  }

  setEditors(editors: readonly string[]): void {
    this.editors = editors;
    this.connectionChanged.emit();
  }

  /** Join the journal. It is safe to call at any time, and never fails: see `failure`. */
  attach(): Promise<void> {
    if (!this.server.connected || !this.environment.onServer || this.closed)
      return Promise.resolve();
    return (this.attaching ??= this.join());
  }

  /** Wait for a connection that may be just coming back. */
  async whenAttached(): Promise<void> {
    await this.attach();
    if (!this.attached && !this.failure) {
      await nextEmit(this.connectionChanged, RECONNECT_WAIT_MS);
      await this.attach();
    }
    if (!this.attached) throw this.failure ? BridgeError.from(this.failure) : disconnected();
  }

  /** Resolves once the stored states are in, and a kernel is ready and recorded. */
  async prepare(wish: PythonWish = {}): Promise<void> {
    await this.whenAttached();
    let isChosen = false;
    const choose = () => ((isChosen = true), this.choice.resolve(wish));
    const replace = !!(wish.kernel ?? wish.python);
    // The rule may have come to give another kernel than the one that runs, which the caller is told.
    const stays = this.surface.kernel && !this.surface.isChangingKernel && !replace;
    const asking = stays ? this.choice.ask(wish) : null;
    await Promise.all([asking, this.surface.startKernel(choose, replace)]);
    if (!isChosen && !asking) await this.choice.ask(wish);
    if (isChosen) delete this.choice.interpreter?.running;
    await this.executor.announce();
  }

  /** Whether `prepare` would do nothing but learn of `interpreter`, which is then taken. */
  isPrepared(interpreter: Interpreter): boolean {
    const { kernel, isChangingKernel } = this.surface;
    const isUp = kernel?.connectionStatus === 'connected' && kernel.status !== 'dead';
    return isUp && !isChangingKernel && this.executor.isReady && this.choice.take(interpreter);
  }

  /** Resolves to whether the rule gave another kernel, which has then taken the running one's place. */
  async moveKernel(wish: PythonWish = {}): Promise<boolean> {
    if (!(await this.choice.ask(wish))?.running) return false;
    await this.surface.startKernel(() => this.choice.resolve(wish), true);
    delete this.choice.interpreter?.running;
    return true;
  }

  connectionLost(): void {
    this.attached = false;
    this.attaching = null;
    this.document.replica.detach();
    this.outbox.pause();
    this.outputs.pause();
    this.connectionChanged.emit();
  }

  /** The file was renamed through this host, or through `another`. */
  async renamed(to: string, another = false): Promise<void> {
    const { path } = this;
    if (to === path) return;
    const file = this.format.holdsOutputs ? { metadata: {} } : this.document.file;
    const [from, next] = [path, to].map(path => this.format.outputsPlace({ ...file, path }));
    const outputs = from?.own && next?.own ? { from: from.path, to: next.path } : undefined;
    if (!another) await this.server.call('move', { path, to, outputs }).catch(() => undefined);
    for (const old of [path, to]) this.server.notify('detach', { path: old });
    this.document.path = to;
    this.connectionLost();
    await this.attach();
    this.outputs.schedule(SOON_MS);
  }

  runEvent(run: string, event: RunEvent): void {
    this.staleness.receive(run, event);
    if (event.type === 'queued') {
      if (!this.surface.kernel) this.environment.ranElsewhere();
      // A shared model already has the outputs that another tab receives.
      const ours = ({ key, msg_id }: QueuedCell): boolean =>
        this.replayer.hears(this.model.idOf(key ?? ''), msg_id ?? '');
      if (this.collaborative && !event.run.cells.some(ours)) return;
    }
    this.replayer.receive(run, event);
    // A replay may have brought the prompt's cell only now.
    if (this.waiting) this.setWaiting(this.waiting);
  }

  /** Tell the other hosts of a cell's outputs or attachments, which changed without a run. */
  share(cell: ISharedCell): void {
    if (this.collaborative) return;
    this.document.capture();
    const [key, result] = [this.model.keyOf(cell.id), this.results.declare(cell)];
    this.relay({ key, cell: cell.toJSON() as ICell, result });
    this.outputsChanged();
  }

  relayed(data: unknown): void {
    const relayed = data as Relayed;
    if ('replaced' in relayed) return void this.follow();
    const { key, cell: stored, result } = relayed;
    const cell = this.surface.model.cells.find(({ id }) => id === this.model.idOf(key));
    if (cell?.cell_type !== stored.cell_type) return;
    this.write(() => restoreCell(this.surface, cell, stored));
    this.results.adopt(cell.id, result);
    this.outputs.schedule(SOON_MS);
  }

  /** Call while the model is still whole. */
  close(): void {
    if (this.closed) return;
    this.closed = true;
    this.outputs.close();
    if (this.format.holdsOutputs) this.outputs.markStored(this.replayer.storable());
    const { replica } = this.document;
    if (replica.hasPageEdits && !this.environment.passive)
      replica.leave({ type: 'abandon', abandoned: true });
    this.server.notify('detach', { path: this.path });
    this.executor.dispose();
    this.changes.dispose();
  }

  relayReplaced(): void {
    this.relay({ replaced: true });
  }

  private relay(data: Relayed): void {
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
      this.attached = false;
      this.attaching = null;
    }
    this.connectionChanged.emit();
  }

  async follow(): Promise<void> {
    try {
      await this.outputs.follow();
      this.statesChanged();
    } catch (error) {
      if (errorInfo(error).code !== 'no_server') this.environment.warn(errorInfo(error));
    }
  }

  /** Have the recorder take over running cells whose messages the surface may have missed. */
  recover(ids?: readonly string[]): void {
    if (!this.collaborative && this.replayer.release(ids) && this.attached) void this.follow();
  }

  write(change: () => void, rebuilt = false): void {
    this.changes.make(() => this.surface.writing(change, rebuilt));
  }

  resultsChanged(): void {
    this.outputs.schedule(SOON_MS);
  }

  outputsChanged(awaited = false): void {
    this.outputs.schedule(SOON_MS);
    if (awaited) void this.outputs.flush();
    this.environment.outputsChanged?.();
  }

  statesChanged(): void {
    // The kernel that a prompt is of may have been joined only now.
    if (this.waiting) this.setWaiting(this.waiting);
    this.staleness.invalidate();
    this.staleness.files.watch();
    if (this.attached) this.server.notify('restated', { path: this.path });
  }
}
