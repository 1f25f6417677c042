/** Has JupyterLab's commands that run many cells of a script leave out those that are marked so. */

import type { Cell } from '@jupyterlab/cells';
import { type Notebook, NotebookActions } from '@jupyterlab/notebook';
import { isSkipped } from '../../script';
import { ScriptModel } from '../document/model';

/** JupyterLab's own, for cells that have been chosen already. */
export const { runCells } = NotebookActions;

const RANGES = {
  runAll: ({ widgets }: Notebook) => widgets,
  runAllAbove: ({ widgets, activeCellIndex }: Notebook) => widgets.slice(0, activeCellIndex),
  runAllBelow: ({ widgets, activeCellIndex }: Notebook) => widgets.slice(activeCellIndex)
};

function kept({ model }: Notebook, cells: readonly Cell[]): readonly Cell[] {
  if (!(model instanceof ScriptModel)) return cells;
  return cells.filter(cell => !isSkipped({ metadata: cell.model.metadata }));
}

/** JupyterLab has no hook for a batch of cells. Test: "the page's Run All ...". */
export function skipTaggedCells(): void {
  for (const name of Object.keys(RANGES) as (keyof typeof RANGES)[]) {
    const run = NotebookActions[name];
    NotebookActions[name] = (notebook, ...rest) => {
      const all = RANGES[name](notebook);
      const cells = kept(notebook, all);
      return cells.length < all.length
        ? runCells(notebook, cells, ...rest)
        : run(notebook, ...rest);
    };
  }
  NotebookActions.runCells = (notebook, cells, ...rest) =>
    runCells(notebook, cells.length > 1 ? kept(notebook, cells) : cells, ...rest);
}
