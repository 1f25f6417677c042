import { command } from '../client/api';
import { locate, Unserved } from '../client/locate';
import type { MimeBundle } from '../client/run/outputs';
import { BridgeError, errorInfo, type NotebookEvent } from '../protocol';
import type { TextBuffer } from './buffer';
import { type Editor, explain } from './editor';
import { type DatedFailure, Failures } from './failures';
import { Link } from './link';
import { Mirror } from './mirror';
import type { Heard } from './outcomes';
import { Pacer } from './pacer';
import { PageEdits } from './page-edits';
import { Runs } from './runs';
import { Standings } from './standings';
import { cellStatuses, summarise } from './status';

/** What the command that starts the language server supplies. */
export interface Surroundings {
  /** The Jupyter server that the user named, if any. */
  server?: string;
  /** Show a file in the browser. Resolves to what the user has to do by hand, if anything. */
  open(file: string): Promise<string | undefined>;
  describeDisplay(data: MimeBundle): string;
}

/** What a notebook leaves when it closes. Some editors reload a file by closing and opening it. */
export interface Remains {
  /** Resolves once its unsaved text has left the page. */
  withdrawn: Promise<void>;
  failures: DatedFailure[];
  heard: Heard;
}

const DRAW_MS = 20;

/** A buffer that is a notebook, and all that keeps it in step with its page. */
export class Notebook {
  readonly link: Link;
  readonly runs: Runs;
  readonly standings: Standings;
  private readonly mirror: Mirror;
  private readonly pageEdits: PageEdits;
  private readonly failures: Failures;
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
    private readonly surroundings: Surroundings,
    earlier?: Remains
  ) {
    const after = earlier?.withdrawn ?? Promise.resolve();
    this.link = new Link(buffer.file, surroundings.server, editor.client, {
      event: (event, isFirst) => this.onEvent(event, isFirst),
      down: error => this.onDown(error)
    });
    this.standings = new Standings(buffer, this.link, editor.client, () => {
      this.drawing.request();
      editor.refreshLenses();
    });
    const listener = {
      synced: () => this.standings.refresh(),
      exchanged: (pulled: boolean) => this.onExchange(pulled)
    };
    const mirror = (this.mirror = new Mirror(buffer, this.link, editor, listener, after));
    this.pageEdits = new PageEdits(buffer, editor, async snapshot => {
      const target = this.link.hosted;
      return target && !this.closed ? (await mirror.sync(target, snapshot)).text : undefined;
    });
    const failures = (this.failures = new Failures(buffer, editor, earlier?.failures ?? []));
    const { describeDisplay } = surroundings;
    const heard = (this.heard = earlier?.heard ?? new Map());
    this.runs = new Runs({ buffer, editor, mirror, failures, heard, describeDisplay });
    this.drawing = new Pacer(
      DRAW_MS,
      () => this.draw(),
      error => editor.sayOnce(explain(error), 'Warning', explain(error))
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
    const hasPage = this.link.connection === 'page';
    this.unfollowed = hasPage ? undefined : line;
    if (hasPage && this.buffer.snapshot.indexAt(line) !== this.followed) this.show(line);
  }

  show(line: number): void {
    if (this.link.connection !== 'page') {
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
  async control(name: 'interrupt' | 'restart' | 'shutdown'): Promise<void> {
    const send = async (): Promise<void> => {
      const { server, path } = this.link.target ?? (await locate(this.link.file, this.link.url));
      await command(server, name, { path });
    };
    await (name === 'interrupt' ? send() : this.mirror.inTurn(send));
  }

  async open(): Promise<void> {
    const advice = await this.surroundings.open(this.buffer.file);
    this.link.hurry();
    if (advice) this.editor.say('Warning', advice);
  }

  close(): Remains {
    this.closed = true;
    this.pageEdits.close();
    const ending = Promise.all([this.runs.close(), this.mirror.close()]);
    const withdrawn = ending.then(() => this.link.close());
    return { withdrawn, failures: this.failures.clear(), heard: this.heard };
  }

  private onEvent(event: NotebookEvent, isFirst: boolean): void {
    const target = this.link.target!;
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
    this.standings.refresh();
  }

  private onAttached(isFirst: boolean): void {
    if (isFirst) this.editor.forget('no_server');
    // A host compares our first text with the file, so an old buffer would undo the file's changes.
    if (this.link.hosted && (isFirst || !this.wasHosted))
      this.mirror.hold(this.pageEdits.catchUp());
    this.wasHosted = !!this.link.hosted;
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
        : explain(error);
      // One outage is told once, however many files it concerns.
      const topic = errorInfo(error).code === 'no_server' ? 'no_server' : this.trouble;
      this.editor.sayOnce(topic, isUnserved ? 'Info' : 'Warning', this.trouble);
    }
    this.standings.refresh();
    this.drawing.request();
  }

  private draw(): void {
    if (this.closed) return;
    this.pageEdits.noteReload();
    this.failures.publish();
    if (!this.editor.extended) return;
    const { snapshot, uri } = this.buffer;
    const { connection, target } = this.link;
    const standings = this.standings.of(snapshot);
    this.editor.notify('jupyter-bridge/status', {
      uri,
      version: snapshot.version,
      connection,
      summary: summarise(connection, standings),
      detail: target ? `${target.path} on ${target.server.url}` : this.trouble,
      cells: cellStatuses(snapshot, standings)
    });
  }
}
