/** Which cell the user is on. A run or an editor moves the active cell too, which does not count. */

import type { Cell } from '@jupyterlab/cells';
import type { NotebookPanel } from '@jupyterlab/notebook';
import type { Cursor } from '../../protocol';

const uses = new WeakMap<NotebookPanel, { cell: Cell | null; time: number }>();

/** From now on, remember where the user's keys and clicks leave them. */
export function noteUse(panel: NotebookPanel): void {
  if (uses.has(panel)) return;
  uses.set(panel, { cell: null, time: 0 });
  const note = () => uses.set(panel, { cell: panel.content.activeCell, time: Date.now() });
  for (const type of ['pointerup', 'keyup']) panel.content.node.addEventListener(type, note, true);
}

export function cursorOf(panels: readonly NotebookPanel[]): Cursor | null {
  const cursors = panels.flatMap(panel => {
    const [{ cell, time }, { widgets }] = [uses.get(panel)!, panel.content];
    const index = cell ? widgets.indexOf(cell) : -1;
    if (index < 0) return [];
    const source = widgets[index].model.sharedModel.getSource();
    return { index, count: widgets.length, source, seconds: (Date.now() - time) / 1000 };
  });
  return cursors.sort((a, b) => a.seconds - b.seconds)[0] ?? null;
}
