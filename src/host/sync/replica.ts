import type { Attachment, JournalEvent } from '../../protocol';
import { correspond, diff, isEmpty, sameVersion, type Version } from '../../reconcile';
import {
  act,
  type Action,
  emptyJournal,
  fromSnapshot,
  type JournalState,
  lastAction,
  type Published,
  type Reader,
  step,
  toSnapshot
} from './journal';

/** The cells that a user sees and types in. */
export interface CellModel {
  read(): Version;
  write(version: Version): void;
  /** Give cells new keys, without changing them. */
  rekey(keys: ReadonlyMap<string, string>): void;
}

export interface ReplicaOptions {
  /** Unique to this opening of the notebook. */
  id: string;
  model: CellModel;
  /** It has no user who could want the edits that another page abandoned. */
  passive?: boolean;
  reader: Reader;
  publish(data: Published): void;
}

/**
 * Keeps a model in step with a journal. The user's edits show at once and are published; until
 * they come back in the journal's order, they are applied again on top of whatever came first.
 */
export class Replica {
  /** What the journal's events so far add up to. */
  confirmed: JournalState;
  /** `confirmed` with the pending actions: what the page shows. */
  current: JournalState;
  private pending: Published[] = [];
  private published = 0;
  private journal: string | null = null;
  private attached = false;

  constructor(private readonly options: ReplicaOptions) {
    const empty = emptyJournal(options.id);
    const cells = options.model.read();
    const merge = { ...empty.merge, disk: cells, pageEdits: cells, merged: cells };
    this.confirmed = this.current = { ...empty, merge };
  }

  /** Whether the journal has all that the page did. */
  get settled(): boolean {
    return !this.pending.length;
  }

  get hasPageEdits(): boolean {
    return !sameVersion(this.current.merge.pageEdits, this.current.merge.disk);
  }

  /** A start for a server that has forgotten the notebook. */
  seed(): string | undefined {
    const { journal, confirmed } = this;
    if (journal === null) return undefined;
    return toSnapshot({ ...confirmed, seed: { journal, steps: confirmed.steps } });
  }

  attach({ state: snapshot, events, journal }: Attachment): void {
    this.capture();
    const start = snapshot === null ? emptyJournal(journal.slice(0, 8)) : fromSnapshot(snapshot);
    const state = events.reduce((state, event) => step(state, event, this.options.reader), start);
    if (journal !== this.journal) this.carryOver(state);
    if (state.abandoned) {
      const first = this.options.passive || (this.journal === null && this.settled);
      this.queue(first ? { type: 'revert' } : { type: 'abandon', abandoned: false });
    }
    this.journal = journal;
    this.attached = true;
    this.advance(state);
    for (const data of this.pending) this.options.publish(data);
  }

  detach(): void {
    this.attached = false;
  }

  receive(event: JournalEvent): void {
    this.capture();
    this.advance(step(this.confirmed, event, this.options.reader));
    if (!this.current.abandoned) return;
    // By the next command, any page that wants the edits has said so.
    if (!this.options.passive) this.perform({ type: 'abandon', abandoned: false });
    else if (event.kind === 'sync') this.perform({ type: 'revert' });
  }

  /** Publish what the user has changed in the page. */
  capture(): void {
    const change = diff(this.current.merge.merged, this.options.model.read());
    if (!isEmpty(change)) this.send({ type: 'edit', change });
  }

  perform(action: Action): void {
    this.capture();
    this.send(action);
    this.options.model.write(this.current.merge.merged);
  }

  /** Publish a last action, when the page is gone. */
  leave(action: Action): void {
    this.send(action);
    this.detach();
  }

  private send(action: Action): void {
    const data = this.queue(action);
    this.current = act(this.current, action);
    if (this.attached) this.options.publish(data);
  }

  private queue(action: Action): Published {
    const data = { replica: this.options.id, number: ++this.published, action };
    this.pending.push(data);
    return data;
  }

  private advance(confirmed: JournalState): void {
    const done = lastAction(confirmed, this.options.id);
    this.confirmed = confirmed;
    this.pending = this.pending.filter(({ number }) => number > done);
    this.current = this.pending.reduce((state, { action }) => act(state, action), confirmed);
    this.options.model.write(this.current.merge.merged);
  }

  /** Move to another journal: find our cells in it, and redo the edits that it may lack. */
  private carryOver(next: JournalState): void {
    const { confirmed, current } = this;
    const keys = correspond(current.merge, next.merge);
    const rekeyed = (version: Version): Version =>
      new Map(Array.from(version, ([key, cell]) => [keys.get(key) ?? key, cell]));
    const continues = next.seed?.journal === this.journal && next.seed.steps >= confirmed.steps;
    const change = continues
      ? diff(rekeyed(confirmed.merge.merged), rekeyed(current.merge.merged))
      : diff(rekeyed(current.merge.disk), rekeyed(current.merge.pageEdits));

    this.options.model.rekey(keys);
    this.pending = [];
    if (!isEmpty(change)) this.queue({ type: 'edit', change });
    const conflicts = current.merge.conflicts.map(c => ({ ...c, key: keys.get(c.key) ?? c.key }));
    if (conflicts.length) this.queue({ type: 'conflicts', conflicts });
  }
}
