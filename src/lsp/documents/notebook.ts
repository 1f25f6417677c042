import { loadNotebook } from '../../client/fs/notebooks';
import { locate, Unserved } from '../../client/servers/locate';
import { clearOutputs } from '../../operations/edit/clear';
import { controlKernel, type KernelAction } from '../../operations/kernel';
import { howToOpen, openFile } from '../../operations/open';
import { BridgeError, errorInfo, explain, type NotebookEvent } from '../../protocol';
import { matchCells } from '../../reconcile';
import type { Editor } from '../editor';
import { CellStates, cellStatuses, summarise } from '../features/states';
import { Pacer } from '../pacer';
import { type DatedFailure, Failures } from '../runs/failures';
import { LastLines } from '../runs/last-lines';
import type { Heard } from '../runs/outcomes';
import { Runs } from '../runs/runs';
import { Mirror } from '../sync/mirror';
import { PageEdits } from '../sync/page-edits';
import { EventSubscription } from '../sync/subscription';
import type { TextBuffer } from './buffer';
import { CursorNote } from './cursor';

/** What a notebook leaves when it closes. Some editors reload a file by closing and opening it. */
export interface Remains {
  /** Resolves once its unsaved text has left the page. */
  withdrawn: Promise<void>;
  failures: DatedFailure[];
  heard: Heard;
}

const DRAW_MS = 20;
const HINT_MS = 200;
const BROWSER_SECONDS = 60;

/** A buffer that is a notebook, and all that keeps it in step with its page. */
export class OpenNotebook {
  readonly subscription: EventSubscription;
  readonly mirror: Mirror;
  readonly runs: Runs;
  readonly states: CellStates;
  readonly failures: Failures;
  readonly lastLines: LastLines;
  readonly cursor: CursorNote;
  private readonly pageEdits: PageEdits;
  private readonly heard: Heard;
  private readonly drawing: Pacer;
  private trouble = 'Looking for a Jupyter server.';
  /** The index of the cell that the page was last moved to. */
  private followed = -1;
  /** Where the cursor went while there was no page to follow it. */
  private unfollowed?: number;
  /** Whether the page has saved a remote copy, whose changes are yet to be fetched. */
  private awaitsCopy = false;
  private wasHosted = false;
  private closed = false;

  constructor(
    readonly buffer: TextBuffer,
    readonly editor: Editor,
    server: string | undefined,
    earlier?: Remains
  ) {
    const after = earlier?.withdrawn ?? Promise.resolve();
    this.subscription = new EventSubscription(buffer.file, server, editor.client, {
      event: (event, isFirst) => this.onEvent(event, isFirst),
      down: error => this.onDown(error)
    });
    this.states = new CellStates(buffer, this.subscription, editor.client, () => {
      this.drawing.request();
      editor.refreshLenses();
    });
    const listener = {
      synced: () => this.states.refresh(),
      exchanged: (pulled: boolean) => this.onExchange(pulled)
    };
    const mirror = (this.mirror = new Mirror(buffer, this.subscription, editor, listener, after));
    this.pageEdits = new PageEdits(buffer, editor, async snapshot => {
      const target = this.subscription.hosted;
      return target && !this.closed ? (await mirror.sync(target, snapshot)).text : undefined;
    });
    const failures = (this.failures = new Failures(buffer, editor, earlier?.failures ?? []));
    const heard = (this.heard = earlier?.heard ?? new Map());
    const hinting = new Pacer(
      HINT_MS,
      () => editor.refreshHints(),
      () => undefined
    );
    const lastLines = (this.lastLines = new LastLines(buffer, () => {
      this.drawing.request();
      hinting.request();
    }));
    this.runs = new Runs({ buffer, editor, mirror, failures, heard, lastLines });
    this.cursor = new CursorNote(buffer);
    this.drawing = new Pacer(
      DRAW_MS,
      () => this.draw(),
      error => editor.sayOnce(explain(error), 'Warning', editor.explain(error))
    );
    this.drawing.request();
  }

  changed(): void {
    this.mirror.update();
    this.drawing.request();
  }

  saved(): void {
    this.pageEdits.saved();
    this.mirror.saved();
  }

  /** Move the page to the cell at a 0-based line, if the cursor has just entered it. */
  follow(line: number): void {
    const hasPage = this.subscription.connection === 'page';
    this.unfollowed = hasPage ? undefined : line;
    if (hasPage && this.buffer.snapshot.indexAt(line) !== this.followed) this.show(line);
  }

  show(line: number): void {
    if (this.subscription.connection !== 'page') {
      const hint = 'Choose "Open in the browser" first.';
      throw new BridgeError('no_host', `No page shows ${this.buffer.name}.`, hint);
    }
    this.followed = this.buffer.snapshot.indexAt(line);
    this.mirror.show(line + 1);
  }

  /** Move the cursor to the next cell, and leave the page on the output of this one. */
  advance(line: number): void {
    const { snapshot, uri } = this.buffer;
    const index = snapshot.indexAt(line) + 1;
    const next = snapshot.script.cells[index];
    if (next) {
      this.followed = index;
      this.editor.moveCursor(uri, { line: next.sourceLine - 1, character: 0 });
    }
  }

  /** Interrupt skips the queue. */
  async control(action: KernelAction): Promise<void> {
    const { file, url } = this.subscription;
    const send = async () =>
      controlKernel(this.subscription.target ?? (await locate(file, url)), action);
    await (action === 'interrupt' ? send() : this.mirror.inTurn(send));
  }

  /** Clear the outputs of the cell with this index, or of all. */
  async clear(index?: number): Promise<void> {
    const { snapshot, file } = this.buffer;
    const { hosted, target } = this.subscription;
    const { cells } = snapshot.script;
    if (index === -1) return;
    if (hosted) {
      await this.mirror.clear(hosted, snapshot, index);
    } else {
      const saved = loadNotebook(file);
      const chosen = index === undefined ? undefined : [matchCells(saved.cells, cells)[index]];
      if (chosen?.[0] !== -1) await clearOutputs(saved, chosen, target);
    }
    this.lastLines.remove(index === undefined ? [...cells.keys()] : [index]);
  }

  async open(): Promise<void> {
    const { file, url: server } = this.subscription;
    const onWarning = (text: string) => this.editor.say('Info', text);
    const opened = await openFile(file, {
      server,
      browser: true,
      timeout: BROWSER_SECONDS,
      onWarning
    });
    this.subscription.hurry();
    if (!opened.open)
      this.editor.say('Warning', `${opened.error?.message ?? ''} ${howToOpen(opened)}`, 'command');
  }

  close(): Remains {
    this.closed = true;
    this.pageEdits.close();
    this.cursor.close();
    const ending = Promise.all([this.runs.close(), this.mirror.close()]);
    const withdrawn = ending.then(() => this.subscription.close());
    return { withdrawn, failures: this.failures.clear(), heard: this.heard };
  }

  private onEvent(event: NotebookEvent, isFirst: boolean): void {
    const target = this.subscription.target!;
    if (this.closed) return;
    if (event.type === 'attached') {
      this.onAttached(isFirst);
      if (isFirst) void this.runs.catchUp(target.server);
    } else if (event.type === 'file' && target.copy) {
      this.awaitsCopy ||= event.by === 'page';
      this.mirror.fileChanged(event);
    } else if (event.type === 'file' && event.by === 'page') {
      void this.pageEdits.catchUp();
    } else if (event.type === 'run') {
      this.runs.hear(target.server, event.run);
    }
    this.states.refresh();
  }

  private onAttached(isFirst: boolean): void {
    if (isFirst) for (const topic of ['no_server', this.trouble]) this.editor.forget(topic);
    // A host compares our first text with the file, so an old buffer would undo the file's changes.
    if (this.subscription.hosted && (isFirst || !this.wasHosted))
      this.mirror.hold(this.pageEdits.catchUp());
    this.wasHosted = !!this.subscription.hosted;
    // A host that is new, like a server that restarted, may lack the unsaved text.
    this.mirror.recheck();
    if (this.unfollowed !== undefined) this.follow(this.unfollowed);
    this.drawing.request();
  }

  /** `watch` may have been the first to pull what the page saved. */
  private onExchange(pulled: boolean): void {
    if (pulled || this.awaitsCopy) void this.pageEdits.catchUp();
    this.awaitsCopy = false;
  }

  private onDown(error?: unknown): void {
    if (error) {
      const isUnserved = error instanceof Unserved;
      this.trouble = isUnserved
        ? `No Jupyter server serves ${this.buffer.name}. Running a cell starts one.`
        : this.editor.explain(error);
      // One outage is told once, however many files it concerns.
      const topic = errorInfo(error).code === 'no_server' ? 'no_server' : this.trouble;
      this.editor.sayOnce(topic, isUnserved ? 'Info' : 'Warning', this.trouble);
    }
    this.states.refresh();
    this.drawing.request();
  }

  private draw(): void {
    if (this.closed) return;
    this.pageEdits.noteReload();
    this.failures.publish();
    if (!this.editor.extended) return;
    const { snapshot, uri } = this.buffer;
    const { connection, target } = this.subscription;
    const states = this.states.of(snapshot);
    this.editor.notify('jupyter-bridge/status', {
      uri,
      version: snapshot.version,
      connection,
      summary: summarise(connection, states),
      detail: target ? `${target.path} on ${target.server.url}` : this.trouble,
      cells: cellStatuses(snapshot, states, this.lastLines)
    });
  }
}
