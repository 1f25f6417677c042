import type { Cell } from '@jupyterlab/cells';
import { LabIcon } from '@jupyterlab/ui-components';
import type { PanelLayout, Widget } from '@lumino/widgets';
import { PACKAGE } from '../tokens';

/** An element of class `jp-Bridge-<name>`. Strings become text, never markup. */
export function element<K extends keyof HTMLElementTagNameMap>(
  tag: K,
  name: string,
  ...children: (Node | string)[]
): HTMLElementTagNameMap[K] {
  const node = document.createElement(tag);
  node.className = `jp-Bridge-${name}`;
  node.append(...children);
  return node;
}

export function button(label: string, action: () => void): HTMLButtonElement {
  const node = element('button', 'button', label);
  node.type = 'button';
  node.addEventListener('click', action);
  return node;
}

/** The notebook would take keys as its shortcuts, and a click as the start of a drag. */
export function keepEvents(node: HTMLElement): void {
  node.dataset.lmSuppressShortcuts = 'true';
  node.addEventListener('mousedown', event => event.stopPropagation());
}

/** Put a control at the top of a cell, once the cell is drawn. It goes when the cell goes. */
export function addToCell(cell: Cell, widget: Widget): void {
  keepEvents(widget.node);
  void cell.ready.then(() => {
    if (cell.isDisposed || widget.isDisposed) return widget.dispose();
    (cell.layout as PanelLayout).insertWidget(0, widget);
  });
}

/** Put a control between a cell's source and its outputs. */
export function addBelowSource(cell: Cell, widget: Widget): void {
  keepEvents(widget.node);
  void cell.ready.then(() => {
    if (cell.isDisposed) return widget.dispose();
    const layout = cell.layout as PanelLayout;
    const input = layout.widgets.findIndex(part => part.hasClass('jp-Cell-inputWrapper'));
    layout.insertWidget(input + 1, widget);
  });
}

/** `jp-icon3` gives the theme's colour, as on the toolbar's other icons. */
function icon(name: string, shapes: string): LabIcon {
  const svgstr = `<svg xmlns="http://www.w3.org/2000/svg" width="16" viewBox="0 0 24 24"><g class="jp-icon3" fill="#616161" fill-rule="evenodd">${shapes}</g></svg>`;
  return new LabIcon({ name: `${PACKAGE}:${name}`, svgstr });
}

export const runStaleIcon = icon(
  'run-stale',
  '<circle cx="5.5" cy="12" r="3"/><path d="M11 5v14l11-7z"/>'
);

export const variablesIcon = icon(
  'variables',
  '<path d="M3 4h18v16H3zm2 5v3.5h5V9zm7 0v3.5h7V9zm-7 5.5V18h5v-3.5zm7 0V18h7v-3.5z"/>'
);

export const outputsOnlyIcon = icon(
  'outputs-only',
  '<path d="M3 4h18v16H3zm2 2v12h14V6z"/><path d="M7 12h2.5v4H7zm3.75-4h2.5v8h-2.5zm3.75 2H17v6h-2.5z"/>'
);
