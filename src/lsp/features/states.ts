/** How each cell's output stands to its code, as the host last told. */

import { type CellStateInfo, duration } from '../../protocol';
import { matchCells } from '../../reconcile';
import { cellName, type ScriptCell } from '../../script';
import type { Snapshot, TextBuffer } from '../documents/buffer';
import type { CellStatus, Connection } from '../extensions';
import { Pacer } from '../pacer';
import type { LastLines } from '../runs/last-lines';
import type { EventSubscription } from '../sync/subscription';

export interface LabelledState extends CellStateInfo {
  label: string;
}

interface Known {
  snapshot: Snapshot;
  cells: (LabelledState | null)[];
}

const ASK_MS = 80;

export class CellStates {
  private known: Known | null = null;
  private readonly pacer: Pacer;

  constructor(
    private readonly buffer: TextBuffer,
    private readonly subscription: EventSubscription,
    private readonly client: string,
    private readonly onChange: () => void
  ) {
    // Whatever keeps the states away also fails a sync, which tells the user.
    this.pacer = new Pacer(
      ASK_MS,
      () => this.fetch(),
      () => this.set(null)
    );
  }

  refresh(): void {
    this.pacer.request();
  }

  idle(): Promise<void> {
    return this.pacer.idle();
  }

  /** For each cell of a text, which may be some keystrokes ahead of the last answer. */
  of(snapshot: Snapshot): (LabelledState | null)[] {
    if (!this.known) return [];
    const { cells } = this.known;
    const [then, now] = [this.known.snapshot.script.cells, snapshot.script.cells];
    const isInPlace =
      then.length === now.length && now.filter((c, at) => c.source !== then[at].source).length < 2;
    return isInPlace ? cells : matchCells(then, now).map(at => cells[at] ?? null);
  }

  private async fetch(): Promise<void> {
    const target = this.subscription.hosted;
    if (!target) return this.set(null);
    const { snapshot } = this.buffer;
    const request = { path: target.path, text: snapshot.text, client: this.client };
    const reply = await this.subscription.sender.command(target.server, 'states', request);
    const cells = reply.cells.map(
      info => info && { ...info, label: describe(info, snapshot.script.cells) }
    );
    this.set({ snapshot, cells });
  }

  private set(known: Known | null): void {
    const isSame = JSON.stringify(known?.cells) === JSON.stringify(this.known?.cells);
    this.known = known;
    if (!isSame) this.onChange();
  }
}

/** The state and its reason, with the duration of the last run. */
export function describe(info: CellStateInfo, cells: readonly ScriptCell[]): string {
  const { state, stale, seconds } = info;
  const text = `${stale ? 'stale: ' : ''}${reason(info, cells)}`;
  const isPast = seconds !== undefined && state !== 'queued' && state !== 'running';
  return isPast ? `${text} · ${duration(seconds)}` : text;
}

function reason({ state, input }: CellStateInfo, cells: readonly ScriptCell[]): string {
  if (state === 'never_run') return 'not run';
  if (state === 'edited') return 'edited since it ran';
  if (state === 'earlier_kernel') return 'from an earlier kernel';
  if (state !== 'input_changed') return state;
  if (!input) return 'an input changed';
  const cell = cells[input.cell ?? -1];
  const isUnnamed = input.name === '*';
  if (!cell && input.file) return `${input.name} changed`;
  if (!cell) {
    return isUnnamed ? 'a cell that it relied on is gone' : `${input.name} is no longer defined`;
  }
  const name = cellName(cell);
  const where = name ? `"${name}"` : `the cell at line ${cell.startLine}`;
  return `${isUnnamed ? 'an input' : input.name} changed in ${where}`;
}

const CONNECTIONS: Record<Connection, string> = {
  no_server: 'no server',
  closed: 'not open',
  headless: 'no page',
  page: 'live'
};

export function summarise(connection: Connection, infos: (LabelledState | null)[]): string {
  const count = (test: (info: LabelledState) => boolean, word: string): string => {
    const { length } = infos.filter(info => info && test(info));
    return length ? `${length} ${word}` : '';
  };
  const parts = [
    CONNECTIONS[connection],
    infos.some(info => info?.state === 'running') ? 'running' : '',
    count(({ state }) => state === 'queued', 'queued'),
    count(({ state }) => state === 'failed', 'failed'),
    count(({ stale }) => stale, 'stale')
  ];
  return parts.filter(Boolean).join(', ');
}

export function cellStatuses(
  { script }: Snapshot,
  infos: (LabelledState | null)[],
  lastLines: LastLines
): CellStatus[] {
  return script.cells.map(({ startLine, sourceLine, endLine }, index) => {
    const { state, stale, label } = infos[index] ?? {};
    const lines = { start: startLine - 1, body: sourceLine - 1, end: endLine - 1 };
    // Its outputs may have been cleared in the page.
    const output = state === 'never_run' ? undefined : lastLines.of(index);
    return { ...lines, state, stale, label, output };
  });
}
