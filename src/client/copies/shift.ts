/** Following positions between the local script and a server's copy that differs from it. */

import type { Notebook } from '../../notebook/format';
import { idsOf } from '../../notebook/formats';
import { selectCells } from '../../notebook/selection';
import { BridgeError, type Selection } from '../../protocol';
import { align, gaps, type Pair } from '../../reconcile/align';
import { revisionOf } from '../fs/files';
import { readAs } from '../fs/notebooks';
import { asArgument } from '../shell';
import { plainText } from './merge';

export class Shift {
  private readonly here: Notebook;
  private readonly there: Notebook;
  /** The 0-based lines that are the same here and there, then the ends of both. */
  private readonly lines: Pair[];

  constructor(
    private readonly file: string,
    private readonly local: Buffer,
    server: Buffer
  ) {
    [this.here, this.there] = [local, server].map(bytes => readAs(plainText(bytes), file));
    const [ours, theirs] = [this.here, this.there].map(({ text }) => text.split('\n'));
    this.lines = [...align(ours, theirs), [ours.length, theirs.length]];
  }

  /** The same cells, by their indexes in the server's copy. */
  selection({ line, cells, scope }: Selection): Selection {
    const ids = idsOf(this.here, revisionOf(this.local));
    const chosen = line
      ? [this.here.format.indexAtLine(this.here, line)]
      : cells?.flatMap(spec => selectCells(this.here.cells, ids, `${spec}`));
    const counterparts = this.counterparts();
    const moved = chosen?.map(index => {
      const other = counterparts.get(index);
      if (other === undefined) {
        throw new BridgeError(
          'no_such_cell',
          `Cell ${index} of ${this.file} has been removed or rewritten in the server's copy.`,
          `Bring your copy up to date first: jupyter-bridge watch --once ${asArgument(this.file)}`
        );
      }
      return other;
    });
    return { cells: moved, scope };
  }

  /** The local line for one of the server's. One that only the server has gives the nearest. */
  localLine(line: number): number {
    const at = this.lines.findIndex(([, theirs]) => theirs >= line - 1);
    const [ours, theirs] = this.lines.at(at)!;
    const earliest = at > 0 ? this.lines[at - 1][0] + 1 : 0;
    return Math.max(earliest, ours - (theirs - (line - 1))) + 1;
  }

  /** Equal cells pair up first. Between them, cells pair by a shared line, or else one for one. */
  private counterparts(): Map<number, number> {
    const [ours, theirs] = [this.here, this.there].map(({ cells }) => cells.map(c => c.source));
    const equal = align(ours, theirs);
    const found = new Map(equal);
    for (const { fromA, toA, fromB, toB } of gaps(equal, ours.length, theirs.length)) {
      let next = fromB;
      for (let index = fromA; index < toA; index++) {
        const lines = new Set(ours[index].split('\n').filter(line => line.trim()));
        const shares = (source: string) => source.split('\n').some(line => lines.has(line));
        const offset = theirs.slice(next, toB).findIndex(shares);
        if (offset >= 0 || toA - index === toB - next) {
          next += Math.max(offset, 0);
          found.set(index, next++);
        }
      }
    }
    return found;
  }
}
