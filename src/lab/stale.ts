import type { JupyterFrontEndPlugin } from '@jupyterlab/application';
import { ICommandPalette, Notification } from '@jupyterlab/apputils';
import { INotebookTracker, type NotebookPanel } from '@jupyterlab/notebook';
import { ITranslator, nullTranslator } from '@jupyterlab/translation';

import { type HostedNotebook, runStale } from '../host';
import { sameVersion } from '../reconcile';
import { explain } from './errors';
import { runStaleIcon } from './icons';
import { showMarks } from './marks';
import { DOMAIN, IHostedNotebooks, ISettings, PACKAGE } from './tokens';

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
    const attend = async (panel: NotebookPanel): Promise<void> => {
      const notebook = await hosted.get(panel);
      if (!notebook || panel.isDisposed) return;
      showMarks(panel, notebook, key => void run(notebook, [key]), trans);
      if (!notebook.isScript || watched.has(notebook)) return;
      watched.add(notebook);
      // Of several tabs, the one that writes the outputs does it.
      onSave(notebook, () => settings.runStaleOnSave && notebook.outputs.lease && run(notebook));
    };
    tracker.forEach(panel => void attend(panel));
    tracker.widgetAdded.connect((_, panel) => void attend(panel));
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
