/** A server, a disk, tabs and editors, joined by queues that a schedule delivers in any order. */

import { BridgeError } from '../../protocol';
import { apply, diff } from '../../reconcile';
import { sha256 } from '../../script';
import { Document } from '../sync/document';
import { toSnapshot } from '../sync/journal';

const PATH = 'x.py';

export class World {
  tabs = [];
  /** Requests from editors that are on their way. */
  requests = [];
  private journals = 0;
  private journal;
  private kept;

  constructor(public disk) {
    this.restart();
  }

  restart() {
    for (const tab of this.tabs) tab.disconnect();
    this.journal = { id: `j${this.journals++}`, state: null, events: [], fresh: true, seen: null };
  }

  /** What the watcher does, and what the server does before a sync or a save. */
  look(note?) {
    if (this.journal.seen === this.disk && !note) return;
    this.journal.seen = this.disk;
    const bytes = Buffer.from(this.disk).toString('base64');
    this.append({ kind: 'file', bytes, revision: sha256(this.disk), writable: true, note });
  }

  sync({ client, text, sequence }) {
    this.look();
    this.append({ kind: 'sync', client, text, sequence });
  }

  checkpoint(tab) {
    if (!tab.attached || tab.inbox.length) return;
    this.journal.state = toSnapshot(tab.document.replica.confirmed);
    this.journal.events = [];
  }

  attach(tab) {
    const { journal } = this;
    const seed = tab.document.replica.seed();
    if (journal.fresh && seed) journal.state = seed;
    this.look();
    if (journal.fresh && this.kept) this.append({ kind: 'kept', data: this.kept });
    journal.fresh = false;
    tab.attached = true;
    tab.document.attach(
      wire({ state: journal.state, events: journal.events, journal: journal.id })
    );
  }

  handle(tab, method, params) {
    if (method === 'publish') this.append({ kind: 'host', host: tab.name, data: params.data });
    if (method === 'keep') this.kept = params.data;
    if (method === 'refresh' || method === 'save') this.look();
    if (method !== 'save') return;
    if (params.revision !== sha256(this.disk)) throw new BridgeError('conflict', '', '');
    this.disk = Buffer.from(params.bytes, 'base64').toString();
    this.look(params.note);
  }

  private append(event) {
    this.journal.events.push(event);
    for (const tab of this.tabs) {
      if (tab.attached) tab.inbox.push({ deliver: () => tab.document.receive(wire(event)) });
    }
  }
}

export class Tab {
  attached = false;
  inbox = [];
  outbox = [];
  cells;
  document;

  constructor(
    private world,
    public name,
    cells
  ) {
    this.cells = new Map(cells.map((cell, at) => [`${name}.${at}`, cell]));
    const page = {
      read: () => this.cells,
      write: version => (this.cells = version),
      rekey: keys => {
        this.cells = new Map([...this.cells].map(([key, cell]) => [keys.get(key) ?? key, cell]));
      }
    };
    const call = (method, params) =>
      new Promise((resolve, reject) => {
        const drop = () => reject(new BridgeError('no_server', '', ''));
        if (!this.attached) return drop();
        const deliver = () => {
          try {
            world.handle(this, method, wire(params));
            this.inbox.push({ deliver: resolve, drop });
          } catch (error) {
            this.inbox.push({ deliver: () => reject(error), drop });
          }
        };
        this.outbox.push({ deliver, drop });
      });
    const server = { call, notify: (method, params) => void call(method, params).catch(() => {}) };
    this.document = new Document({ id: name, path: PATH, model: page, server } as never);
    world.tabs.push(this);
  }

  get sources() {
    return [...this.cells.values()].map(cell => cell.source);
  }

  /** Type in the page: `edit` changes a list of `{ key, lines }`. */
  type(edit) {
    const cells = [...this.cells].map(([key, cell]) => ({ key, lines: cell.source.split('\n') }));
    edit(cells);
    this.cells = new Map(cells.map(({ key, lines }) => [key, code(lines)]));
    this.document.capture();
  }

  save() {
    return this.document.save().catch(error => {
      if (!['no_server', 'conflict'].includes(error.code)) throw error;
    });
  }

  disconnect() {
    this.attached = false;
    this.document.replica.detach();
    for (const message of [...this.inbox.splice(0), ...this.outbox.splice(0)]) message.drop?.();
  }

  /** Deliver everything between this tab and the server. */
  async drain() {
    if (!this.attached) this.world.attach(this);
    do {
      while (this.outbox.length) this.outbox.shift().deliver();
      while (this.inbox.length) this.inbox.shift().deliver();
      await continuations();
    } while (this.inbox.length + this.outbox.length);
  }
}

export class Editor {
  text;
  /** The version of the file that the buffer grew from. */
  private base;
  private sequence = 0;

  constructor(
    private world,
    public name
  ) {
    this.text = this.base = world.disk;
  }

  type(edit) {
    const cells = toCells(this.text).map(lines => ({ lines }));
    edit(cells);
    this.text = toText(cells.map(cell => cell.lines));
  }

  request() {
    return { client: this.name, text: this.text, sequence: ++this.sequence };
  }

  get isClean() {
    return this.text === this.base;
  }

  /** Take in the file's changes. Where they collide with the buffer's, the user keeps their own. */
  reload() {
    // No writer changes a cell's first line, so the test always knows which cell is which.
    const [base, buffer, file] = [this.base, this.text, this.world.disk].map(
      text => new Map(toCells(text).map(lines => [lines[0], code(lines)]))
    );
    const { version } = apply(buffer, diff(base, file), 'ours');
    this.text = toText([...version.values()].map(cell => cell.source.split('\n')));
    this.base = this.world.disk;
  }

  /** Like real editors, it does not write over a file that changed since it was read. */
  save() {
    this.reload();
    this.world.disk = this.base = this.text;
  }
}

export const code = lines => ({ type: 'code', source: lines.join('\n'), metadata: {} });

export const toText = cells => cells.map(lines => `# %%\n${lines.join('\n')}\n`).join('\n');

export const toCells = text =>
  text
    .split('# %%\n')
    .slice(1)
    .map(cell => cell.trim().split('\n'));

/** Let every promise chain that can go on do so. */
export async function continuations() {
  for (let turn = 0; turn < 12; turn++) await null;
}

const wire = value => JSON.parse(JSON.stringify(value));
