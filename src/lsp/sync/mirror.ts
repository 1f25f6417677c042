/** Sending an editor's text to the page. */

import { randomBytes } from 'node:crypto';
import { deliver, type DeliverOptions } from '../../client/copies/deliver';
import type { Side } from '../../client/copies/merge';
import { Collision } from '../../client/copies/plan';
import { command, hasFeature } from '../../client/http/api';
import { expectRun, type FollowOptions } from '../../client/http/events';
import { Unreachable } from '../../client/http/request';
import { withProject } from '../../client/project/travel';
import { locateOrStart, withHost } from '../../client/servers/hosting';
import { locate, type Target } from '../../client/servers/locate';
import { pythonWish } from '../../client/servers/python';
import {
  BridgeError,
  type ConflictInfo,
  errorInfo,
  type ExecuteReply,
  type ExecuteRequest,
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

type Purpose = Pick<DeliverOptions, 'runs' | 'prefer'>;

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
  private lastConflicts: ConflictInfo[] = [];
  private complaint?: string;
  /** Whether the saved file and the server's copy wait for the user to choose between them. */
  isInConflict = false;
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
      this.send(target, snapshot, {}, fields =>
        this.subscription.sender.command(target.server, 'sync', { ...fields, line })
      )
    );
  }

  /** Clear the outputs of the cell with this index, or of all. */
  async clear(target: Target, snapshot: Snapshot, index?: number): Promise<void> {
    const cells = index === undefined ? undefined : [index];
    await this.inTurn(() =>
      this.send(target, snapshot, {}, async fields => {
        const reply = await command(target.server, 'clear', { ...fields, cells });
        return { ...reply, conflicts: this.lastConflicts, revision: this.revision };
      })
    );
  }

  /** Settle a conflict between the saved file and the server's copy. */
  async prefer(prefer: Side): Promise<void> {
    const { subscription, buffer } = this;
    const target = subscription.target ?? (await locate(subscription.file, subscription.url));
    // The buffer's text is withdrawn, as it would put the lines that lost back on the page.
    const text = prefer === 'local' ? buffer.snapshot.text : undefined;
    await this.inTurn(async () => {
      if (text === undefined) await this.withdraw();
      await this.send(target, { text }, { prefer }, fields =>
        command(target.server, 'sync', fields)
      );
    });
  }

  /** Starts a server and a host if there are none. */
  execute(
    snapshot: Snapshot,
    wanted: Wanted,
    onProgress: (text: string) => void,
    signal: AbortSignal
  ): Promise<ExecuteReply & Pick<FollowOptions, 'expected'> & { target: Target; notes: string[] }> {
    const { subscription } = this;
    const { file, url, sender } = subscription;
    return this.inTurn(async () => {
      if (!subscription.target) onProgress('starting JupyterLab');
      const target = subscription.target ?? (await locateOrStart(file, url, onProgress));
      if (!subscription.hosted) onProgress('starting the kernel');
      subscription.hurry();
      const run = hasFeature(target.status, 'travel') ? randomBytes(16).toString('hex') : undefined;
      const failed = new AbortController();
      const expected = run
        ? expectRun(target.server, run, AbortSignal.any([signal, failed.signal]))
        : undefined;
      const execute = (project?: string) =>
        this.send(target, snapshot, { runs: true }, fields => {
          const request = { ...fields, ...pythonWish(target), ...wanted, run, project };
          return whenBuilt(() => sender.command(target.server, 'execute', request), onProgress);
        });
      try {
        const [reply, notes] = await withProject(file, target, onProgress, project =>
          withHost(target, () => execute(project))
        );
        return { ...reply, target, notes, expected };
      } catch (error) {
        failed.abort();
        throw error;
      }
    });
  }

  /** Another file of the project has been saved, which may make cells stale. */
  async carry(): Promise<void> {
    const { hosted, file } = this.subscription;
    if (hosted?.copy !== 'mapped') return;
    const [, notes] = await this.inTurn(() => withProject(file, hosted, undefined, async () => {}));
    notes.forEach(note => this.editor.sayOnce(note, 'Info', note));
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
      this.editor.forget(this.topic('typing'));
    }
  }

  private async send<Reply extends SyncReply>(
    target: Target,
    { text }: { text?: string },
    purpose: Purpose,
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
    const withFile = target.copy && (purpose.runs || purpose.prefer || due.save || due.check);
    const reply = await (withFile ? this.exchange(target, text, purpose, send) : send());
    this.revision = reply.revision;
    this.noteConflicts(reply.conflicts);
    this.listener.synced();
    return reply;
  }

  /** Send the saved file along, and take what the page has saved into the server's copy. */
  private async exchange<Reply>(
    target: Target,
    text: string | undefined,
    purpose: Purpose,
    send: (file?: Partial<SyncRequest>) => Promise<Reply>
  ): Promise<Reply> {
    const { due } = this;
    this.due = { save: false, check: false };
    try {
      const options = { text, ...purpose, pageSaves: this.pageSaves };
      const pull = purpose.prefer === 'server' ? 'all' : 'page_saves';
      const delivery = await deliver(this.buffer.file, target, { ...options, pull }, send);
      this.isInConflict &&= !!(purpose.runs && delivery.behind);
      if (!this.isInConflict) this.editor.forget(this.topic('collision'));
      delivery.remarks.forEach(remark => this.editor.sayOnce(remark, 'Info', remark));
      this.listener.exchanged(delivery.pulled);
      return delivery.reply;
    } catch (error) {
      // Copies that collide wait for the user, but typing can be shown meanwhile.
      const told = error instanceof Collision ? this.inEditorTerms(error) : error;
      if (told !== error && !purpose.runs) {
        this.editor.say('Warning', this.editor.explain(told), this.topic('collision'));
        return send();
      }
      this.due = { save: due.save || this.due.save, check: true };
      throw told;
    }
  }

  private inEditorTerms({ message, kept }: Collision): BridgeError {
    this.isInConflict = true;
    const hint = `Choose the code action "Keep my version" or "Take the server's version", which is in ${kept}`;
    return new BridgeError('conflict', message, hint);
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
    const known = new Set(this.lastConflicts.map(({ page }) => page));
    const fresh = conflicts.find(({ page }) => !known.has(page));
    const topic = this.topic('replaced');
    this.lastConflicts = conflicts;
    if (!conflicts.length) this.editor.forget(topic);
    if (!fresh) return;
    const where = `cell ${fresh.index} of ${this.buffer.name}`;
    const text = `An edit made in the page to ${where} was replaced. Restore it there.`;
    this.editor.say('Warning', text, topic);
  }

  private topic(kind: 'replaced' | 'collision' | 'typing'): string {
    return `${kind} ${this.buffer.uri}`;
  }

  /** Typing repeats a failure at every key, so it is told once. */
  private complain(error: unknown): void {
    if (error instanceof Unreachable) {
      this.subscription.reconnect();
    } else if (this.complaint !== errorInfo(error).code) {
      this.complaint = errorInfo(error).code;
      this.editor.say('Warning', this.editor.explain(error), this.topic('typing'));
    }
  }
}
