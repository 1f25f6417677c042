import { type Cell, CodeCell, MarkdownCell } from '@jupyterlab/cells';
import type { Notebook } from '@jupyterlab/notebook';

/** Cells are laid out over several frames. They have settled after this many with no shift. */
const QUIET_FRAMES = 6;
const MAX_FRAMES = 60;
const MAX_SCROLLS = 4;

/**
 * Make a change that adds, removes or moves cells, and leave the user where they were. A moved
 * cell gets a new widget, so everything is found again by id.
 */
export function keepingPlace(notebook: Notebook, change: () => void): void {
  const { activeCell, mode } = notebook;
  const active = activeCell?.model.id;
  const selections = activeCell?.editor?.getSelections();
  const focused = notebook.node.contains(document.activeElement);
  const ids = (test: (cell: Cell) => boolean): Set<string> =>
    new Set(notebook.widgets.filter(test).map(cell => cell.model.id));
  const selected = ids(cell => notebook.isSelected(cell));
  const unrendered = ids(cell => cell instanceof MarkdownCell && !cell.rendered);
  const visible = visibleCells(notebook);

  change();

  const index = notebook.widgets.findIndex(cell => cell.model.id === active);
  if (index >= 0) notebook.activeCellIndex = index;
  for (const cell of notebook.widgets) {
    if (selected.has(cell.model.id)) notebook.select(cell);
    if (unrendered.has(cell.model.id) && cell instanceof MarkdownCell) cell.rendered = false;
  }
  const cell = notebook.activeCell;
  if (index >= 0 && cell && cell !== activeCell) {
    void cell.ready.then(() => {
      if (cell !== notebook.activeCell) return;
      if (selections) cell.editor?.setSelections(selections);
      if (focused) notebook.mode = mode;
      if (focused && mode === 'edit') cell.editor?.focus();
    });
  }
  const anchor = visible.find(({ cell }) => !cell.isDisposed);
  if (anchor && notebook.outerNode.scrollTop > 0) hold(notebook, anchor.cell, anchor.top);
}

function visibleCells(notebook: Notebook): { cell: Cell; top: number }[] {
  const view = notebook.outerNode.getBoundingClientRect();
  return notebook.widgets
    .filter(cell => cell.inViewport && cell.node.isConnected)
    .map(cell => ({ cell, box: cell.node.getBoundingClientRect() }))
    .filter(({ box }) => box.height && box.bottom > view.top && box.top < view.bottom)
    .map(({ cell, box }) => ({ cell, top: box.top }));
}

const holds = new WeakMap<Notebook, number>();

/** Keep a cell at this height on the screen while the cells around it settle. */
function hold(notebook: Notebook, cell: Cell, top: number): void {
  letGo(notebook);
  const { outerNode } = notebook;
  let { scrollTop } = outerNode;
  let lastFrame = QUIET_FRAMES;
  const adjust = (frame: number): void => {
    if (cell.isDisposed) return;
    const box = cell.node.getBoundingClientRect();
    const shift = box.height ? box.top - top : 0;
    // A shift that comes of the user's scrolling is no reason to hold on.
    if (Math.abs(shift) >= 1 && outerNode.scrollTop === scrollTop) {
      lastFrame = Math.min(frame + QUIET_FRAMES, MAX_FRAMES);
    }
    outerNode.scrollTop += shift;
    ({ scrollTop } = outerNode);
    const next = (): void => adjust(frame + 1);
    if (frame < lastFrame) holds.set(notebook, requestAnimationFrame(next));
  };
  adjust(0);
}

/** Call before scrolling on purpose. */
function letGo(notebook: Notebook): void {
  cancelAnimationFrame(holds.get(notebook) ?? 0);
}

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
  const controller = new AbortController();
  const { signal } = controller;
  following.set(notebook, controller);
  for (const type of USER_EVENTS) {
    notebook.node.addEventListener(type, () => controller.abort(), { signal, capture: true });
  }
  const scroll = async (): Promise<void> => {
    for (let tries = 0; tries < MAX_SCROLLS; tries++) {
      await notebook.scrollToItem(notebook.widgets.indexOf(cell), 'smart');
      if (!tries && part === 'output' && !signal.aborted) followOutput(notebook, cell, signal);
      // Cells that had not been drawn had guessed heights, and their real ones move this one.
      for (let frame = 0; frame < QUIET_FRAMES; frame++) await new Promise(requestAnimationFrame);
      if (signal.aborted || cell.isDisposed || !isOutOfView(notebook, cell)) return;
    }
  };
  // Never awaited by a command: in a hidden tab it ends only when the tab is shown.
  scroll().catch(() => undefined); // Another scroll took over.
}

/** A cell that is higher than the view may well begin above it. */
function isOutOfView(notebook: Notebook, cell: Cell): boolean {
  const [box, view] = [cell.node, notebook.outerNode].map(node => node.getBoundingClientRect());
  const edge = box.height < view.height ? box.top : box.bottom;
  return view.height > 0 && (edge < view.top - 1 || box.top > view.bottom);
}

/** Keep the output in view as it grows and images load, until the user takes over. */
function followOutput(notebook: Notebook, cell: Cell, signal: AbortSignal): void {
  if (!(cell instanceof CodeCell) || cell.isDisposed) return;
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
}
