import type { SharedCell } from '@jupyter/ydoc';
import { contentOf } from '../../notebook/ipynb/cell';
import { matchCells } from '../../reconcile';
import type { Cell } from '../../script';

const MAX_CELLS = 2000;
const MAX_CHARACTERS = 64 << 20;

/**
 * The outputs of cells that outside text removed, in case they come back: cut and pasted in an
 * editor, or missing from a file that was read half-written. A script's archive has them
 * too, but not a cell's id, which a run that is going needs, and an `.ipynb` has no archive.
 */
export class RemovedCells {
  private entries: { cell: SharedCell.Cell; size: number }[] = [];
  private size = 0;

  add(cell: SharedCell.Cell): void {
    const size = JSON.stringify(cell).length;
    this.entries.push({ cell, size });
    this.size += size;
    while (this.entries.length > MAX_CELLS || this.size > MAX_CHARACTERS) {
      this.size -= this.entries.shift()!.size;
    }
  }

  /** Take out, for each of these cells, the removed one that it resembles. */
  claim(cells: readonly Cell[]): (SharedCell.Cell | undefined)[] {
    if (!cells.length || !this.entries.length) return [];
    const { entries } = this;
    const matches = matchCells(
      [],
      cells,
      entries.map(({ cell }) => contentOf(cell))
    );
    const claimed = new Set(matches);
    this.entries = entries.filter((_, at) => !claimed.has(at));
    this.size = this.entries.reduce((sum, { size }) => sum + size, 0);
    return matches.map(at => entries[at]?.cell);
  }
}
