import { Signal } from '@lumino/signaling';
import type { Notebook, NotebookFile } from '../../notebook/format';
import { decodeNotebook, draftsOf, encodeNotebook, readNotebook } from '../../notebook/formats';
import {
  type Attachment,
  BridgeError,
  type Difference,
  errorInfo,
  type JournalEvent,
  type Origin,
  type ReadSettings
} from '../../protocol';
import {
  diff,
  identify,
  isEmpty,
  noticeCell,
  restoration,
  sameVersion,
  type State
} from '../../reconcile';
import { isDocumentDialect } from '../../script';
import type { ServerCalls } from '../rpc/client';
import { fromBase64, toBase64 } from './base64';
import { type Action, type JournalState, type Reader, type SaveNote, toKeep } from './journal';
import { type CellModel, Replica } from './replica';

export interface DocumentOptions {
  id: string;
  path: string;
  model: CellModel;
  passive?: boolean;
  server: ServerCalls;
}

/** The text of a command, and the key of each of its cells. */
export interface Located {
  readonly source: Notebook;
  readonly keys: readonly string[];
  /** Its cells, under those keys. */
  readonly version: State['merged'];
  /** The file's, if the text is the file. */
  readonly revision: string | null;
}

const SAVE_ATTEMPTS = 5;

/** The cells of an open notebook, kept in step with the file, editors and other hosts. */
export class Document {
  /** Emitted after anything that may have changed the state. */
  readonly changed = new Signal<this, void>(this);
  readonly replica: Replica;
  path: string;
  private readonly reader: Reader;
  /** A run's cells are found in the text of its sync, whatever has happened to the file since. */
  private lastSync: { client: string; text: string | null; state: JournalState } | null = null;
  private saving: Promise<unknown> = Promise.resolve();

  constructor(private readonly options: DocumentOptions) {
    const { id, model, server, passive } = options;
    this.path = options.path;
    this.reader = {
      text: this.cached(readNotebook),
      file: this.cached((bytes, ...rest) => decodeNotebook(fromBase64(bytes), ...rest))
    };
    this.replica = new Replica({
      id,
      model,
      passive,
      reader: this.reader,
      publish: data => server.notify('publish', { path: this.path, data })
    });
  }

  get state(): State {
    return this.replica.current.merge;
  }

  /** The last version of the file that could be read. */
  get file(): NotebookFile {
    const { bytes, settings } = this.replica.confirmed.file;
    return this.reader.file(bytes, settings);
  }

  attach(attachment: Attachment): void {
    this.lastSync = null;
    this.update(() => this.replica.attach(attachment));
  }

  receive(event: JournalEvent): void {
    this.update(() => this.replica.receive(event));
    if (event.kind === 'sync') this.lastSync = { ...event, state: this.replica.confirmed };
  }

  capture(): void {
    this.update(() => this.replica.capture());
  }

  perform(action: Action): void {
    this.update(() => this.replica.perform(action));
  }

  /** Put back the page's version that lost in a conflict. */
  restore(id: string): void {
    this.capture();
    const change = restoration(this.state, id);
    if (change) this.perform({ type: 'edit', change });
    this.perform({ type: 'dismiss', conflict: id });
  }

  /** Calls keep their order, so this brings back our own edits as well as any change on disk. */
  refresh(): Promise<void> {
    this.capture();
    return this.options.server.call('refresh', { path: this.path });
  }

  /** Find the cells of a command's text. Throws if that text cannot be read. */
  locate({ client, text }: Origin): Located {
    const last = this.lastSync;
    const { file, merge } =
      last?.client === client && last.text === text ? last.state : this.replica.confirmed;
    if (text === null) {
      if (file.problem) throw BridgeError.from(file.problem);
      const source = this.reader.file(file.bytes, file.settings);
      return { source, keys: [...merge.disk.keys()], version: merge.disk, revision: file.revision };
    }
    const source = this.reader.text(text, file.settings);
    const { version } = identify(
      merge,
      merge.clients.get(client)?.last ?? merge.disk,
      source.content
    );
    return { source, keys: [...version.keys()], version, revision: null };
  }

  difference({ source, keys, version }: Located): Difference {
    const { merged, conflicts } = this.state;
    const order = conflicts.length ? [...merged.keys()] : [];
    return {
      conflicts: conflicts.map(conflict => ({
        index: Math.max(0, order.indexOf(noticeCell(merged, conflict)!)),
        page: conflict.page?.source ?? null,
        outside: conflict.outside?.source ?? null
      })),
      text: sameVersion(merged, version)
        ? undefined
        : source.format.write(draftsOf(merged, keys, source), source)
    };
  }

  /** Write the page's own edits into the script, or the script anew if it is gone. */
  save(): Promise<void> {
    const saved = this.saving.then(() => this.write());
    this.saving = saved.catch(() => undefined);
    return saved;
  }

  private async write(): Promise<void> {
    const { server } = this.options;
    for (let attempt = 1; ; attempt++) {
      await this.refresh();
      const { file, merge } = this.replica.confirmed;
      if (file.revision !== null && sameVersion(merge.pageEdits, merge.disk)) return;
      if (file.problem) throw BridgeError.from(file.problem);

      const bytes = toBase64(
        encodeNotebook(draftsOf(merge.pageEdits, merge.disk.keys(), this.file), this.file)
      );
      if (attempt === 1 && this.adopt(merge.pageEdits, bytes)) continue;
      const note: SaveNote = { keys: [...merge.pageEdits.keys()] };
      try {
        return await server.call('save', { path: this.path, bytes, revision: file.revision, note });
      } catch (error) {
        if (errorInfo(error).code !== 'conflict' || attempt === SAVE_ATTEMPTS) throw error;
      }
    }
  }

  /**
   * A document can say a thing twice, as Quarto's label is both source and name. Writing makes the
   * two agree, and the page has to follow. True if it changed.
   */
  private adopt(written: State['pageEdits'], bytes: string): boolean {
    const { dialect, settings } = this.file;
    if (!isDocumentDialect(dialect)) return false;
    const { content } = this.reader.file(bytes, settings);
    if (content.length !== written.size) return false;
    const change = diff(
      written,
      new Map(Array.from(written.keys(), (key, at) => [key, content[at]]))
    );
    if (isEmpty(change)) return false;
    this.capture();
    this.perform({ type: 'edit', change });
    return true;
  }

  private update(change: () => void): void {
    const { conflicts } = this.replica.confirmed.merge;
    change();
    const after = this.replica.confirmed.merge.conflicts;
    if (conflicts !== after && conflicts.length + after.length) {
      this.options.server.notify('keep', { path: this.path, data: toKeep(this.replica.confirmed) });
    }
    this.changed.emit();
  }

  /** One event and the command after it read the same text. */
  private cached<T>(read: (input: string, path: string, settings?: ReadSettings) => T) {
    let last: { input: string; path: string; settings?: ReadSettings; value: T } | undefined;
    return (input: string, settings?: ReadSettings): T => {
      const { path } = this;
      if (last?.input !== input || last.path !== path || last.settings !== settings)
        last = { input, path, settings, value: read(input, path, settings) };
      return last.value;
    };
  }
}
