import type { Cell } from '@jupyterlab/cells';
import type { NotebookPanel } from '@jupyterlab/notebook';
import type { TranslationBundle } from '@jupyterlab/translation';
import type { PartialJSONValue } from '@lumino/coreutils';
import { Widget } from '@lumino/widgets';

import type { HostedNotebook } from '../../host';
import { type Cell as Content, cellName, withName } from '../../script';
import { addToCell, element } from './dom';

/** Give each cell of a script a label that shows its name and edits it in place. */
export function showLabels(
  panel: NotebookPanel,
  notebook: HostedNotebook,
  trans: TranslationBundle
): void {
  const seen = new WeakSet<Cell>();
  const addLabels = (): void => {
    for (const cell of panel.content.widgets) {
      if (seen.has(cell)) continue;
      seen.add(cell);
      void cell.ready.then(() => cell.isDisposed || addToCell(cell, label(cell, notebook, trans)));
    }
  };
  panel.context.model.cells.changed.connect(addLabels, panel);
  addLabels();
}

function label(cell: Cell, notebook: HostedNotebook, trans: TranslationBundle): Widget {
  const model = cell.model.sharedModel;
  const content = (): Content => ({ type: 'code', source: '', metadata: model.getMetadata() });
  const input = element('input', 'name');
  input.placeholder = trans.__('Name this cell');
  input.ariaLabel = trans.__('Cell name');
  input.spellcheck = false;
  const widget = new Widget({ node: element('div', 'label', input) });

  const show = (): void => {
    input.value = cellName(content()) ?? '';
    widget.toggleClass('jp-mod-named', input.value !== '');
  };
  const commit = (): void => {
    const before = content();
    const name = input.value.trim() || null;
    if (name !== cellName(before)) {
      const { metadata } = withName(before, name, notebook.document.file.dialect!);
      for (const key of Object.keys({ ...before.metadata, ...metadata })) {
        if (metadata[key] === undefined) model.deleteMetadata(key);
        else model.setMetadata(key, metadata[key] as PartialJSONValue);
      }
    }
    show();
  };
  input.addEventListener('change', commit);
  input.addEventListener('keydown', event => {
    if (event.isComposing || (event.key !== 'Enter' && event.key !== 'Escape')) return;
    event.preventDefault();
    if (event.key === 'Enter') commit();
    else show();
    cell.node.focus();
  });
  model.metadataChanged.connect(() => document.activeElement === input || show(), widget);
  show();
  return widget;
}
