import type { Cell } from '@jupyterlab/cells';
import type { NotebookPanel } from '@jupyterlab/notebook';
import type { TranslationBundle } from '@jupyterlab/translation';
import { type PanelLayout, Widget } from '@lumino/widgets';

import type { HostedNotebook } from '../host';
import { type CellStanding, duration } from '../protocol';
import { cellName } from '../script';
import { element, keepEvents } from './dom';

/** Marks wait for a pause in the typing, so that they hold up no keystroke. */
const DELAY_MS = 120;

/** Mark each cell whose output is out of date. `run` is called with the key of a clicked mark. */
export function showMarks(
  panel: NotebookPanel,
  notebook: HostedNotebook,
  run: (key: string) => void,
  trans: TranslationBundle
): void {
  const marks = new WeakMap<Cell, Mark>();
  let timer: number | undefined;

  const update = (): void => {
    timer = undefined;
    if (panel.isDisposed) return;
    const cells = panel.content.widgets;
    const keys = cells.map(cell => notebook.page.keyOf(cell.model.id));
    const label = (index: number): string => {
      const name = cellName(notebook.document.state.view.get(keys[index])!);
      return name === null ? trans.__('cell %1', index) : `“${name}”`;
    };
    notebook.freshness.standings(keys).forEach((standing, index) => {
      const cell = cells[index];
      const state = standing?.state ?? '';
      if ((cell.node.dataset.bridgeState ?? '') !== state) cell.node.dataset.bridgeState = state;
      const reason = standing?.stale ? explain(standing, label, trans) : null;
      if (reason && !marks.has(cell)) {
        marks.set(cell, new Mark(cell, () => run(notebook.page.keyOf(cell.model.id))));
      }
      marks.get(cell)?.display(reason, standing?.seconds, trans);
    });
  };
  const schedule = (): void => void (timer ??= window.setTimeout(update, DELAY_MS));
  notebook.freshness.changed.connect(schedule, panel);
  notebook.document.changed.connect(() => {
    window.clearTimeout(timer);
    timer = window.setTimeout(update, DELAY_MS);
  }, panel);
  schedule();
}

function explain(
  { state, input }: CellStanding,
  label: (index: number) => string,
  trans: TranslationBundle
): string {
  if (state === 'edited') return trans.__('Edited since it ran');
  if (!input) return trans.__('Output from an earlier kernel');
  const { name, cell } = input;
  if (name === '*') {
    return cell === null
      ? trans.__('A cell that it relied on is gone')
      : trans.__('An input changed in %1', label(cell));
  }
  return cell === null
    ? trans.__('%1 is no longer defined above', name)
    : trans.__('%1 changed in %2', name, label(cell));
}

/** A dot and a duration on the lower edge of a cell's code. Hover or focus unfolds the reason. */
class Mark extends Widget {
  private readonly reason = element('span', 'reason');
  private readonly took = element('span', 'took');
  private readonly button = element('button', 'mark', this.reason, this.took);
  private shown = '';

  constructor(cell: Cell, run: () => void) {
    super({ node: element('div', 'marker') });
    this.button.type = 'button';
    this.button.addEventListener('click', run);
    this.node.append(this.button);
    keepEvents(this.node);
    void cell.ready.then(() => {
      if (cell.isDisposed) return this.dispose();
      const layout = cell.layout as PanelLayout;
      const input = layout.widgets.findIndex(widget => widget.hasClass('jp-Cell-inputWrapper'));
      layout.insertWidget(input + 1, this);
    });
  }

  display(reason: string | null, seconds: number | undefined, trans: TranslationBundle): void {
    const took = seconds === undefined ? '' : duration(seconds);
    const sentences = [
      reason,
      took && trans.__('It took %1', took),
      trans.__('Press to update it')
    ];
    const summary = reason ? `${sentences.filter(Boolean).join('. ')}.` : '';
    if (summary === this.shown) return;
    this.shown = this.button.title = this.button.ariaLabel = summary;
    this.reason.textContent = reason;
    this.took.textContent = took;
    this.setHidden(!reason);
  }
}
