import type { SharedCell } from '@jupyter/ydoc';
import { contentOf, hasOutputs } from '../../notebook/ipynb/cell';
import { matchCells } from '../../reconcile';
import type { Cell } from '../../script';

const MAX_CELLS = 2000;
const MAX_CHARACTERS = 64 << 20;

/**
 * The outputs of cells that outside text removed, in case they come back: cut and pasted in an
 * editor, missing from a file that was read half-written, or only on another branch.
 */
export class RemovedCells {
  private entries: { cell: SharedCell.Cell; size: number }[] = [];
  private size = 0;

  /** Add cells of the output file. Each replaces the bare cell that the page had for it, if any. */
  restore(cells: readonly SharedCell.Cell[]): void {
    const olds = this.claim(cells.map(cell => ({ ...contentOf(cell), id: undefined })));
    cells.forEach((cell, at) => {
      const old = olds[at];
      this.add(old && hasOutputs(old) ? old : { ...cell, id: old?.id ?? cell.id });
    });
  }

  add(cell: SharedCell.Cell): void {
    const size = JSON.stringify(cell).length;
    this.entries.push({ cell, size });
    this.size += size;
    while (this.entries.length > MAX_CELLS || this.size > MAX_CHARACTERS) {
      this.size -= this.entries.shift()!.size;
    }
  }

  byId(): Map<unknown, SharedCell.Cell> {
    return new Map(this.entries.map(({ cell }) => [cell.id, cell]));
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
