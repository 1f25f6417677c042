import type { ISharedCell, SharedCell } from '@jupyter/ydoc';
import type { ICell } from '@jupyterlab/nbformat';

import { type KnownCell, matchCells } from '../reconcile';
import { type Cell, trimSource } from '../script';
import { holdsMore } from './stored';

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
      this.add(old && holdsMore(old as ICell) ? old : { ...cell, id: old?.id ?? cell.id });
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

/** An nbformat cell, or a model's, as a cell to match. */
export function contentOf({
  id,
  cell_type,
  source,
  metadata
}: SharedCell.Cell | ISharedCell): KnownCell {
  return {
    id: id as string | undefined,
    type: cell_type as Cell['type'],
    source: trimSource(Array.isArray(source) ? source.join('') : (source ?? '')),
    metadata: metadata ?? {}
  };
}
