import type { JupyterFrontEndPlugin } from '@jupyterlab/application';
import { ICommandPalette, Notification } from '@jupyterlab/apputils';
import type { Cell } from '@jupyterlab/cells';
import { INotebookTracker, type NotebookPanel } from '@jupyterlab/notebook';
import { ITranslator, nullTranslator, type TranslationBundle } from '@jupyterlab/translation';
import { Widget } from '@lumino/widgets';
import { type HostedNotebook, runStale } from '../../host';
import { type CellStateInfo, duration } from '../../protocol';
import { sameVersion } from '../../reconcile';
import { cellName } from '../../script';
import { explain } from '../errors';
import { DOMAIN, IHostedNotebooks, ISettings, PACKAGE } from '../tokens';
import { addBelowSource, element, runStaleIcon } from './dom';

const RUN_STALE = 'jupyter-bridge:run-stale';

export const stalePlugin: JupyterFrontEndPlugin<void> = {
  id: `${PACKAGE}:stale`,
  description: 'Marks the cells whose outputs are out of date, and runs them.',
  autoStart: true,
  requires: [INotebookTracker, IHostedNotebooks, ISettings],
  optional: [ICommandPalette, ITranslator],
  activate: (
    app,
    tracker: INotebookTracker,
    hosted: IHostedNotebooks,
    settings: ISettings,
    palette: ICommandPalette | null,
    translator: ITranslator | null
  ) => {
    const trans = (translator ?? nullTranslator).load(DOMAIN);
    /** Resolves to false if there was nothing to run. */
    const run = (notebook: HostedNotebook, targets?: string[]): Promise<boolean> =>
      runStale(notebook, targets).catch((error: unknown) => {
        Notification.error(explain(error), { autoClose: 8000 });
        return true;
      });

    app.commands.addCommand(RUN_STALE, {
      label: trans.__('Run stale cells'),
      caption: trans.__('Run stale cells: the fewest that bring every output up to date'),
      icon: args => (args.toolbar ? runStaleIcon : undefined),
      isEnabled: () => tracker.currentWidget !== null,
      execute: async () => {
        const notebook = tracker.currentWidget && (await hosted.get(tracker.currentWidget));
        if (notebook && (await run(notebook))) return;
        const text = notebook
          ? trans.__('Every output is up to date.')
          : trans.__('To run stale cells, open this file as a script notebook.');
        Notification.info(text, { autoClose: 3000 });
      }
    });
    tracker.currentChanged.connect(() => app.commands.notifyCommandChanged(RUN_STALE));
    palette?.addItem({ command: RUN_STALE, category: trans.__('Jupyter Bridge') });

    const watched = new WeakSet<HostedNotebook>();
    const decorate = async (panel: NotebookPanel): Promise<void> => {
      const notebook = await hosted.get(panel);
      if (!notebook || panel.isDisposed) return;
      showMarks(panel, notebook, key => void run(notebook, [key]), trans);
      if (notebook.format.holdsOutputs || watched.has(notebook)) return;
      watched.add(notebook);
      // Of several tabs, the one that writes the outputs does it.
      onSave(notebook, () => settings.runStaleOnSave && notebook.outputs.lease && run(notebook));
    };
    tracker.forEach(panel => void decorate(panel));
    tracker.widgetAdded.connect((_, panel) => void decorate(panel));
  }
};

/** Call `action` whenever the cells on disk change, through the page or an editor. */
function onSave({ document, outputs }: HostedNotebook, action: () => unknown): void {
  let { disk } = document.replica.confirmed.merge;
  document.changed.connect(() => {
    const before = disk;
    disk = document.replica.confirmed.merge.disk;
    if (outputs.ready && disk !== before && !sameVersion(disk, before)) action();
  });
}

/** Marks wait for a pause in the typing, so that they hold up no keystroke. */
const DELAY_MS = 120;

/** Mark each cell whose output is out of date. `run` is called with the key of a clicked mark. */
function showMarks(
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
    const keys = cells.map(cell => notebook.model.keyOf(cell.model.id));
    const label = (index: number): string => {
      const name = cellName(notebook.document.state.merged.get(keys[index])!);
      return name === null ? trans.__('cell %1', index) : `“${name}”`;
    };
    notebook.staleness.cellStates(keys).forEach((info, index) => {
      const cell = cells[index];
      const state = info?.state ?? '';
      if ((cell.node.dataset.bridgeState ?? '') !== state) cell.node.dataset.bridgeState = state;
      const reason = info?.stale ? reasonFor(info, label, trans) : null;
      if (reason && !marks.has(cell)) {
        marks.set(cell, new Mark(cell, () => run(notebook.model.keyOf(cell.model.id))));
      }
      marks.get(cell)?.display(reason, info?.seconds, trans);
    });
  };
  const schedule = (): void => void (timer ??= window.setTimeout(update, DELAY_MS));
  notebook.staleness.changed.connect(schedule, panel);
  notebook.document.changed.connect(() => {
    window.clearTimeout(timer);
    timer = window.setTimeout(update, DELAY_MS);
  }, panel);
  schedule();
}

function reasonFor(
  { state, input }: CellStateInfo,
  label: (index: number) => string,
  trans: TranslationBundle
): string {
  if (state === 'edited') return trans.__('Edited since it ran');
  if (!input) return trans.__('Output from an earlier kernel');
  const { name, cell } = input;
  if (input.file && cell === null) return trans.__('%1 changed', name);
  if (name === '*') {
    return cell === null
      ? trans.__('A cell that it relied on is gone')
      : trans.__('An input changed in %1', label(cell));
  }
  return cell === null
    ? trans.__('%1 is no longer defined above', name)
    : trans.__('%1 changed in %2', name, label(cell));
}

/** A dot and the word "stale" on the lower edge of a cell's code. Hover or focus unfolds the reason. */
class Mark extends Widget {
  private readonly reason = element('span', 'reason');
  private readonly word = element('span', 'word');
  private readonly button = element('button', 'mark', this.word, this.reason);
  private shown = '';

  constructor(cell: Cell, run: () => void) {
    super({ node: element('div', 'marker') });
    this.button.type = 'button';
    this.button.addEventListener('click', run);
    this.node.append(this.button);
    addBelowSource(cell, this);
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
    this.word.textContent = trans.__('stale');
    this.setHidden(!reason);
  }
}
