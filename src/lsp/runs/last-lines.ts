/** The last line that each cell printed when this editor ran it, to show beside the cell. */

import { type InlayHint, type InlayHintParams } from 'vscode-languageserver';
import { printable } from '../../notebook/outputs/ansi';
import { matchRunCells } from '../../notebook/runs';
import type { Run } from '../../protocol';
import { matchCells } from '../../reconcile';
import type { ScriptCell } from '../../script';
import type { Snapshot, TextBuffer } from '../documents/buffer';
import type { CellStatus } from '../extensions';

const MAX_LENGTH = 120;

export class LastLines {
  /** By the index of a cell of `snapshot`. */
  private texts = new Map<number, string>();
  private snapshot?: Snapshot;

  constructor(
    private readonly buffer: TextBuffer,
    private readonly onChange: () => void
  ) {}

  /** The cell of the text `ran` has printed `text`. Null takes its line away. */
  set(ran: Snapshot, cell: ScriptCell, text: string | null): void {
    const index = follow(ran, this.current())(ran.script.cells.indexOf(cell));
    const last = text?.trimEnd().replace(/^[^]*\n/, '');
    if (last === undefined) this.remove([index]);
    else if (last && index >= 0) {
      const start = Array.from(
        printable(last.slice(0, 4 * MAX_LENGTH))
          .replace(/\s+/g, ' ')
          .trim()
      );
      this.texts.set(
        index,
        start.slice(0, MAX_LENGTH).join('') + (start.length > MAX_LENGTH ? '…' : '')
      );
      this.onChange();
    }
  }

  /** Somebody else has run these cells, and what they print is not followed here. */
  replacedBy({ cells }: Run): void {
    if (this.texts.size) this.remove(matchRunCells(cells, this.current().script.cells));
  }

  remove(indexes: readonly number[]): void {
    this.current();
    if (indexes.filter(index => this.texts.delete(index)).length) this.onChange();
  }

  of(index: number): CellStatus['output'] {
    const { cells } = this.current().script;
    const text = this.texts.get(index);
    if (text === undefined || cells[index].type !== 'code') return undefined;
    const { sourceLine, source, endLine } = cells[index];
    return { line: Math.min(sourceLine + source.split('\n').length - 1, endLine) - 1, text };
  }

  hints({ range }: InlayHintParams): InlayHint[] {
    const snapshot = this.current();
    return [...this.texts.keys()].flatMap(index => {
      const output = this.of(index);
      if (!output || output.line < range.start.line || output.line > range.end.line) return [];
      const position = snapshot.rangeOf(output.line).end;
      return { position, label: `→ ${output.text}`, paddingLeft: true };
    });
  }

  private current(): Snapshot {
    const [then, now] = [this.snapshot, this.buffer.snapshot];
    if (then && then !== now && this.texts.size) {
      const moved = follow(then, now);
      this.texts = new Map(Array.from(this.texts, ([index, text]) => [moved(index), text]));
      this.texts.delete(-1);
    }
    return (this.snapshot = now);
  }
}

/** Where a cell of one text is in another; -1 if it is gone. */
function follow(then: Snapshot, now: Snapshot): (index: number) => number {
  if (then === now) return index => index;
  const origins = matchCells(then.script.cells, now.script.cells);
  return index => (index < 0 ? -1 : origins.indexOf(index));
}
