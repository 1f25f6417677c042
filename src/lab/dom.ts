import type { Cell } from '@jupyterlab/cells';
import type { PanelLayout, Widget } from '@lumino/widgets';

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
