/** Sending an editor's text to the page. */

import { deliver } from '../../client/copies/deliver';
import { command } from '../../client/http/api';
import { Unreachable } from '../../client/http/request';
import { locateOrStart, withHost } from '../../client/servers/hosting';
import type { Target } from '../../client/servers/locate';
import { pythonWish } from '../../client/servers/python';
import {
  type ConflictInfo,
  errorInfo,
  type ExecuteReply,
  type ExecuteRequest,
  explain,
  type NotebookEvent,
  type SyncReply,
  type SyncRequest,
  whenBuilt
} from '../../protocol';
import type { Snapshot, TextBuffer } from '../documents/buffer';
import type { Editor } from '../editor';
import { Pacer } from '../pacer';
import type { EventSubscription } from './subscription';

export type Wanted = Pick<ExecuteRequest, 'line' | 'scope' | 'stale' | 'code' | 'input'>;

interface MirrorListener {
  /** The page has the text. */
  synced(): void;
  /** The local file and a remote server's copy were brought into step. */
  exchanged(pulled: boolean): void;
}

const TYPING_MS = 20;

/** Requests leave one at a time, in the order of their texts. */
export class Mirror {
  private readonly pacer: Pacer;
  private sequence = 0;
  /** The server that has a text of ours, which it keeps until it is withdrawn. */
  private holder: Target | null = null;
  /** The file there, as of the last reply. */
  private revision: string | null = null;
  /** For a server with its own copy: whether ours was saved, or the two may differ otherwise. */
  private due = { save: false, check: true };
  /** As `ErrorReply.page_saves`, from the notebook's events. */
  private pageSaves: string[] = [];
  /** The line whose cell the page is to show next. */
  private line?: number;
  private conflicts = new Set<string | null>();
  private complaint?: string;
  private held: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly buffer: TextBuffer,
    private readonly subscription: EventSubscription,
    private readonly editor: Editor,
    private readonly listener: MirrorListener,
    /** What must be over before the first request: an earlier opening's withdrawal. */
    private queue: Promise<unknown>
  ) {
    this.pacer = new Pacer(
      TYPING_MS,
      () => this.push(),
      error => this.complain(error),
      true
    );
  }

  update(): void {
    this.pacer.request();
  }

  /** Send no typing until `work` is over. */
  hold(work: Promise<unknown>): void {
    this.held = work;
  }

  saved(): void {
    this.due.save = true;
    this.update();
  }

  /** The server's file may have changed unheard. */
  recheck(): void {
    this.due.check = true;
    this.update();
  }

  /** A server's own copy of the file has changed. */
  fileChanged({ revision, by }: NotebookEvent & { type: 'file' }): void {
    const before = this.pageSaves.length ? this.pageSaves : [this.revision ?? ''];
    this.pageSaves = [...(by === 'page' ? before : []), revision ?? ''];
    if (by === 'page' || revision !== this.revision) this.recheck();
  }

  /** Move the page to the cell that holds this line, counted from 1. */
  show(line: number): void {
    this.line = line;
    this.update();
  }

  /** Send the text now, to learn how the page stands to it. */
  sync(target: Target, snapshot: Snapshot, line?: number): Promise<SyncReply> {
    return this.inTurn(() =>
      this.send(target, snapshot, false, fields =>
        command(target.server, 'sync', { ...fields, line })
      )
    );
  }

  /** Starts a server and a host if there are none. */
  execute(
    snapshot: Snapshot,
    wanted: Wanted,
    onProgress: (text: string) => void
  ): Promise<ExecuteReply & { target: Target }> {
    const { subscription } = this;
    return this.inTurn(async () => {
      const target =
        subscription.target ?? (await locateOrStart(subscription.file, subscription.url));
      subscription.hurry();
      const reply = await withHost(target, () =>
        this.send(target, snapshot, true, fields =>
          whenBuilt(
            () =>
              command(target.server, 'execute', { ...fields, ...pythonWish(target), ...wanted }),
            onProgress
          )
        )
      );
      return { ...reply, target };
    });
  }

  inTurn<T>(task: () => Promise<T>): Promise<T> {
    const result = this.queue.then(task);
    this.queue = result.catch(() => undefined);
    return result;
  }

  /** Let a last save go up, then take the unsaved text off the page. */
  async close(): Promise<void> {
    await this.pacer.idle();
    await this.inTurn(() => this.withdraw());
  }

  private async push(): Promise<void> {
    await this.held;
    const { subscription, line, due } = this;
    const { snapshot } = this.buffer;
    this.line = undefined;
    // A save goes up unwatched only where the user has said which file it replaces.
    const target =
      subscription.hosted ??
      (due.save && subscription.target?.copy === 'mapped' ? subscription.target : null);
    if (target) {
      const last = snapshot.script.cells.at(-1)?.endLine;
      await this.sync(target, snapshot, line && last && Math.min(line, last));
      this.complaint = undefined;
    }
  }

  private async send<Reply extends SyncReply>(
    target: Target,
    { text }: Snapshot,
    isRun: boolean,
    request: (fields: SyncRequest) => Promise<Reply>
  ): Promise<Reply> {
    const { holder, due } = this;
    if (holder && (holder.server.url !== target.server.url || holder.path !== target.path)) {
      await this.withdraw();
    }
    const send = (file: Partial<SyncRequest> = {}): Promise<Reply> => {
      const { client } = this.editor;
      this.holder = target;
      return request({ ...file, path: target.path, text, client, sequence: ++this.sequence });
    };
    const withFile = target.copy && (isRun || due.save || due.check);
    const reply = await (withFile ? this.exchange(target, text, isRun, send) : send());
    this.revision = reply.revision;
    this.noteConflicts(reply.conflicts);
    this.listener.synced();
    return reply;
  }

  /** Send the saved file along, and take what the page has saved into the server's copy. */
  private async exchange<Reply>(
    target: Target,
    text: string,
    isRun: boolean,
    send: (file?: Partial<SyncRequest>) => Promise<Reply>
  ): Promise<Reply> {
    const { due } = this;
    this.due = { save: false, check: false };
    try {
      const options = { text, pull: 'page_saves', pageSaves: this.pageSaves } as const;
      const delivery = await deliver(this.buffer.file, target, options, send);
      delivery.remarks.forEach(remark => this.editor.sayOnce(remark, 'Info', remark));
      this.listener.exchanged(delivery.pulled);
      return delivery.reply;
    } catch (error) {
      // Copies that collide wait for the user, but typing can be shown meanwhile.
      if (!isRun && target.copy === 'mapped' && errorInfo(error).code === 'conflict') {
        this.editor.say('Warning', explain(error));
        return send();
      }
      this.due = { save: due.save || this.due.save, check: true };
      throw error;
    }
  }

  private async withdraw(): Promise<void> {
    const { holder } = this;
    this.holder = null;
    if (holder) {
      const request = { path: holder.path, client: this.editor.client, discard: true };
      // A server that has gone has forgotten the text.
      await command(holder.server, 'sync', request).catch(() => undefined);
    }
  }

  private noteConflicts(conflicts: ConflictInfo[]): void {
    const fresh = conflicts.find(({ page }) => !this.conflicts.has(page));
    this.conflicts = new Set(conflicts.map(({ page }) => page));
    if (fresh) {
      const where = `cell ${fresh.index} of ${this.buffer.name}`;
      this.editor.say(
        'Warning',
        `An edit made in the page to ${where} was replaced. Restore it there.`
      );
    }
  }

  /** Typing repeats a failure at every key, so it is told once. */
  private complain(error: unknown): void {
    if (error instanceof Unreachable) {
      this.subscription.reconnect();
    } else if (this.complaint !== errorInfo(error).code) {
      this.complaint = errorInfo(error).code;
      this.editor.say('Warning', explain(error));
    }
  }
}
