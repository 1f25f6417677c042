import type { Cell } from '@jupyterlab/cells';
import type { IOutput } from '@jupyterlab/nbformat';
import type { NotebookPanel } from '@jupyterlab/notebook';
import { OutputArea, OutputAreaModel } from '@jupyterlab/outputarea';
import type { TranslationBundle } from '@jupyterlab/translation';
import { Panel, type PanelLayout, Widget } from '@lumino/widgets';
import type { HostedNotebook } from '../../host';
import { changedLines } from '../../notebook/archive';
import { storedOutputs } from '../../notebook/ipynb/cell';
import { duration, type ResultInfo, secondsTaken } from '../../protocol';
import { explain } from '../errors';
import { addBelowSource, button, element, keepEvents } from './dom';

interface Context {
  readonly panel: NotebookPanel;
  readonly results: HostedNotebook['results'];
  readonly trans: TranslationBundle;
}

/** Let a cell's earlier results be shown beside its outputs, one at a time. */
export function offerHistory(
  panel: NotebookPanel,
  { results }: HostedNotebook,
  trans: TranslationBundle
): void {
  const { content } = panel;
  const controls = new WeakMap<Cell, Control>();
  let pointed: Cell | undefined;
  let frame = 0;

  // Finding a cell's results takes a pass over the notebook, so only a control in view is kept up.
  const update = (): void => {
    frame = 0;
    for (const cell of panel.isDisposed ? [] : content.widgets) {
      const isInView =
        cell === content.activeCell || cell === pointed || controls.get(cell)?.isOpen;
      if (!isInView || cell.model.type !== 'code') continue;
      const earlier = results.earlier(cell.model.id);
      if (earlier.length && !controls.has(cell))
        controls.set(cell, new Control(cell, { panel, results, trans }));
      controls.get(cell)?.display(earlier);
    }
  };
  const schedule = (): void => void (frame ||= requestAnimationFrame(update));
  content.node.addEventListener('pointerover', ({ target }) => {
    if (pointed?.node.contains(target as Node)) return;
    pointed = content.widgets.find(cell => cell.node.contains(target as Node));
    schedule();
  });
  content.activeCellChanged.connect(schedule, panel);
  results.changed.connect(schedule, panel);
  schedule();
}

/** The count of earlier results, on the lower edge of a cell's code. It opens and closes the pane. */
class Control extends Widget {
  private readonly toggle = element('button', 'earlier');
  private earlier: readonly ResultInfo[] = [];
  private pane: Pane | undefined;

  constructor(
    private readonly cell: Cell,
    private readonly context: Context
  ) {
    super({ node: element('div', 'marker') });
    Object.assign(this.toggle, { type: 'button', ariaExpanded: 'false' });
    this.toggle.title = context.trans.__('Compare with the earlier results of this cell');
    this.toggle.addEventListener('click', () => this.setOpen(!this.isOpen));
    this.node.append(this.toggle);
    addBelowSource(cell, this);
  }

  get isOpen(): boolean {
    return !!this.pane;
  }

  display(earlier: readonly ResultInfo[]): void {
    const { trans } = this.context;
    this.earlier = earlier;
    this.toggle.textContent = trans._n('%1 earlier result', '%1 earlier results', earlier.length);
    this.setHidden(!earlier.length);
    if (earlier.length) this.pane?.display(earlier);
    else this.setOpen(false);
  }

  private setOpen(isOpen: boolean): void {
    this.pane?.dispose();
    this.pane = undefined;
    this.toggle.ariaExpanded = String(isOpen);
    if (!isOpen) return;
    this.pane = new Pane(this.cell.model.id, this.context, () => {
      this.setOpen(false);
      this.cell.node.focus({ preventScroll: true });
    });
    const parts = (this.cell.layout as PanelLayout).widgets;
    (parts.find(part => part.hasClass('jp-Cell-outputWrapper')) as Panel).addWidget(this.pane);
    this.pane.display(this.earlier);
  }
}

/** One earlier result. It stays as the cell runs again, so that it can serve as a baseline. */
class Pane extends Panel {
  private readonly older = button('‹', () => this.step(1));
  private readonly newer = button('›', () => this.step(-1));
  private readonly caption = element('span', 'facts');
  private readonly change = element('pre', 'change');
  private readonly notice = element('div', 'facts');
  private area: OutputArea | undefined;
  private earlier: readonly ResultInfo[] = [];
  private shown = '';

  constructor(
    private readonly cell: string,
    private readonly context: Context,
    close: () => void
  ) {
    super();
    const { trans } = context;
    const closer = button('×', close);
    this.older.title = this.older.ariaLabel = trans.__('Older result');
    this.newer.title = this.newer.ariaLabel = trans.__('Newer result');
    closer.title = closer.ariaLabel = trans.__('Close the earlier result');
    this.change.title = trans.__('How its source differs from that of the current output');
    this.caption.role = 'status';
    const bar = element('div', 'steps', this.older, this.newer, this.caption, closer);
    keepEvents(bar);
    this.addClass('jp-Bridge-history');
    this.addWidget(new Widget({ node: element('div', 'about', bar, this.change, this.notice) }));
  }

  display(earlier: readonly ResultInfo[]): void {
    this.earlier = earlier;
    this.step(0);
  }

  private step(by: number): void {
    const { earlier } = this;
    const { results, trans } = this.context;
    const from = earlier.findIndex(({ id }) => id === this.shown);
    const at = Math.max(0, Math.min(from + by, earlier.length - 1));
    const result = earlier[at];
    const [time, seconds] = [result.started ?? result.ran ?? result.time, secondsTaken(result)];
    const current = results.of(this.cell);
    const lines = current ? changedLines(current.source, result.source) : [];
    const facts = [
      trans.__('%1 of %2', at + 1, earlier.length),
      time && new Date(time).toLocaleString([], { dateStyle: 'medium', timeStyle: 'short' }),
      seconds !== undefined && duration(seconds),
      !lines.length && trans.__('same source')
    ];
    this.caption.textContent = facts.filter(Boolean).join(' · ');
    // A disabled button would lose the focus.
    this.older.ariaDisabled = String(at === earlier.length - 1);
    this.newer.ariaDisabled = String(at === 0);
    this.change.replaceChildren(
      ...lines.map(line => element('div', line.startsWith('+') ? 'added' : 'removed', line))
    );
    if (result.id !== this.shown) void this.load(result);
  }

  private async load({ id, trusted }: ResultInfo): Promise<void> {
    const { panel, results, trans } = this.context;
    this.shown = id;
    let values: IOutput[] = [];
    let notice: string;
    try {
      const content = await results.content(id);
      values = storedOutputs({ outputs: content?.outputs }) as IOutput[];
      const absence = content ? trans.__('It had no output.') : trans.__('It is no longer kept.');
      notice = values.length ? '' : absence;
    } catch (error) {
      notice = explain(error);
    }
    if (this.shown !== id || this.isDisposed) return;
    this.notice.textContent = notice;
    this.area?.dispose();
    const model = new OutputAreaModel({ values, trusted: trusted === true });
    this.area = new OutputArea({ model, rendermime: panel.content.rendermime });
    this.area.disposed.connect(() => model.dispose());
    this.addWidget(this.area);
  }
}
