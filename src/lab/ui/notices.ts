import type { Cell } from '@jupyterlab/cells';
import type { NotebookPanel } from '@jupyterlab/notebook';
import type { TranslationBundle } from '@jupyterlab/translation';
import { Widget } from '@lumino/widgets';

import type { HostedNotebook } from '../../host';
import { type Conflict, noticeCell } from '../../reconcile';
import { type Cell as Content, cellName } from '../../script';
import { addToCell, button, element } from './dom';

/** Show, on its cell, each version of the page's that lost to outside text. */
export function showConflicts(
  panel: NotebookPanel,
  notebook: HostedNotebook,
  trans: TranslationBundle
): void {
  const { document, model } = notebook;
  const shown = new Map<string, { cell: Cell; widget: Widget }>();
  const update = (): void => {
    const { conflicts, merged } = document.state;
    const cells = panel.content.widgets;
    const wanted = new Map(
      conflicts.map(conflict => {
        const id = model.idOf(noticeCell(merged, conflict) ?? '');
        return [conflict.id, cells.find(cell => cell.model.id === id) ?? cells.at(0)];
      })
    );
    for (const [id, { cell, widget }] of shown) {
      if (wanted.get(id) === cell) continue;
      widget.dispose();
      shown.delete(id);
    }
    for (const conflict of conflicts) {
      const cell = wanted.get(conflict.id);
      if (!cell || shown.has(conflict.id)) continue;
      const widget = notice(conflict, notebook, trans);
      shown.set(conflict.id, { cell, widget });
      addToCell(cell, widget);
    }
  };
  document.changed.connect(update, panel);
  // An emptied notebook gets a blank cell a moment later, which then has to show the notices.
  panel.context.model.cells.changed.connect(update, panel);
  update();
}

function notice(
  conflict: Conflict,
  { document }: HostedNotebook,
  trans: TranslationBundle
): Widget {
  const { id, page, outside } = conflict;
  const sameText = page?.source === outside?.source;
  const describe = (cell: Content): string =>
    sameText ? `[${cell.type}] ${cellName(cell) ?? ''}\n${cell.source}` : cell.source;
  const source = (cell: Content, other: Content | undefined): HTMLElement => {
    const shared = new Set(other && describe(other).split('\n'));
    const lines = describe(cell)
      .split('\n')
      .flatMap(line => [shared.has(line) ? line : element('mark', 'differs', line), '\n']);
    const node = element('pre', 'source');
    for (const line of lines) node.append(line);
    return node;
  };
  const version = (title: string, cell?: Content, other?: Content): HTMLElement =>
    element(
      'figure',
      'version',
      element('figcaption', 'caption', title),
      cell ? source(cell, other) : element('p', 'gone', trans.__('Deleted'))
    );
  const message = outside
    ? trans.__('This cell was changed both here and outside. The outside version was kept.')
    : trans.__('A cell that you edited here was deleted outside.');
  const node = element(
    'div',
    'conflict',
    element('p', 'message', message),
    element(
      'div',
      'versions',
      version(trans.__('Your version'), page, outside),
      version(trans.__('Outside version'), outside, page)
    ),
    element(
      'div',
      'actions',
      button(trans.__('Restore my version'), () => document.restore(id)),
      button(trans.__('Dismiss'), () => document.perform({ type: 'dismiss', conflict: id }))
    )
  );
  node.role = 'alert';
  return new Widget({ node });
}
