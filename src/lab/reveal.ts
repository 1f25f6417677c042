import { type Cell, CodeCell } from '@jupyterlab/cells';
import type { Notebook } from '@jupyterlab/notebook';

import { letGo } from './place';

const USER_EVENTS = ['wheel', 'pointerdown', 'keydown', 'touchmove'];

const following = new WeakMap<Notebook, AbortController>();

export function isTypingIn(notebook: Notebook): boolean {
  const focused = document.hasFocus() && notebook.node.contains(document.activeElement);
  return focused && notebook.mode === 'edit';
}

/**
 * Make a cell the active one, unless the user is typing. Each change of active cell builds a cell
 * toolbar, of some 170 KB, that JupyterLab keeps for as long as the cell: do not pass through cells.
 */
export function activate(notebook: Notebook, cell: Cell): void {
  if (isTypingIn(notebook)) return;
  notebook.mode = 'command';
  notebook.activeCellIndex = notebook.widgets.indexOf(cell);
  notebook.deselectAll();
}

export function scrollTo(notebook: Notebook, cell: Cell, part: 'source' | 'output'): void {
  letGo(notebook);
  following.get(notebook)?.abort();
  const { signal } = following.set(notebook, new AbortController()).get(notebook)!;
  // Never awaited by a command: in a hidden tab it ends only when the tab is shown.
  notebook.scrollToItem(notebook.widgets.indexOf(cell), 'smart').then(
    () => part === 'output' && !signal.aborted && followOutput(notebook, cell),
    () => undefined // Another scroll took over.
  );
}

/** Keep the output in view as it grows and images load, until the user takes over. */
function followOutput(notebook: Notebook, cell: Cell): void {
  if (!(cell instanceof CodeCell) || cell.isDisposed) return;
  const controller = following.get(notebook)!;
  const { signal } = controller;
  const output = cell.outputArea.node;
  const observer = new ResizeObserver(() => {
    const box = output.getBoundingClientRect();
    const view = notebook.outerNode.getBoundingClientRect();
    if (box.height && box.bottom > view.bottom) {
      notebook.outerNode.scrollTop += box.bottom - view.bottom;
    }
  });
  observer.observe(output);
  signal.addEventListener('abort', () => observer.disconnect());
  for (const type of USER_EVENTS) {
    notebook.node.addEventListener(type, () => controller.abort(), { signal, capture: true });
  }
}
