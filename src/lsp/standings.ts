/** How each cell's output stands to its code, as the host last told. */

import { command } from '../client/api';
import { duration, type CellStanding } from '../protocol';
import { matchCells } from '../reconcile';
import { cellName, type ScriptCell } from '../script';
import type { Snapshot, TextBuffer } from './buffer';
import type { Link } from './link';
import { Pacer } from './pacer';

export interface Standing extends CellStanding {
  label: string;
}

interface Known {
  snapshot: Snapshot;
  cells: (Standing | null)[];
}

const ASK_MS = 80;

export class Standings {
  private known: Known | null = null;
  private readonly pacer: Pacer;

  constructor(
    private readonly buffer: TextBuffer,
    private readonly link: Link,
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
  of(snapshot: Snapshot): (Standing | null)[] {
    if (!this.known) return [];
    const { cells } = this.known;
    const [then, now] = [this.known.snapshot.script.cells, snapshot.script.cells];
    return then.length === now.length ? cells : matchCells(then, now).map(at => cells[at] ?? null);
  }

  private async fetch(): Promise<void> {
    const target = this.link.hosted;
    if (!target) return this.set(null);
    const { snapshot } = this.buffer;
    const request = { path: target.path, text: snapshot.text, client: this.client };
    const reply = await command(target.server, 'states', request);
    const cells = reply.cells.map(
      standing => standing && { ...standing, label: describe(standing, snapshot.script.cells) }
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
export function describe(standing: CellStanding, cells: readonly ScriptCell[]): string {
  const { state, stale, seconds } = standing;
  const text = `${stale ? 'stale: ' : ''}${reason(standing, cells)}`;
  const isPast = seconds !== undefined && state !== 'queued' && state !== 'running';
  return isPast ? `${text} · ${duration(seconds)}` : text;
}

function reason({ state, input }: CellStanding, cells: readonly ScriptCell[]): string {
  if (state === 'never_run') return 'not run';
  if (state === 'edited') return 'edited since it ran';
  if (state === 'earlier_kernel') return 'from an earlier kernel';
  if (state !== 'input_changed') return state;
  if (!input) return 'an input changed';
  const cell = cells[input.cell ?? -1];
  const isUnnamed = input.name === '*';
  if (!cell) {
    return isUnnamed ? 'a cell that it relied on is gone' : `${input.name} is no longer defined`;
  }
  const name = cellName(cell);
  const where = name ? `"${name}"` : `the cell at line ${cell.startLine}`;
  return `${isUnnamed ? 'an input' : input.name} changed in ${where}`;
}
