import type { JupyterFrontEndPlugin } from '@jupyterlab/application';
import { INotebookTracker, type NotebookPanel } from '@jupyterlab/notebook';
import { ITranslator, nullTranslator } from '@jupyterlab/translation';
import { DOMAIN, IHostedNotebooks, PACKAGE } from '../tokens';
import { showFileState } from './banner';
import { offerHistory } from './history';
import { showLabels } from './labels';
import { showConflicts } from './notices';

export const decorationsPlugin: JupyterFrontEndPlugin<void> = {
  id: `${PACKAGE}:decorations`,
  description: "Shows cells' names, earlier results, conflicts and the state of the file.",
  autoStart: true,
  requires: [INotebookTracker, IHostedNotebooks],
  optional: [ITranslator],
  activate: (
    _,
    tracker: INotebookTracker,
    hosted: IHostedNotebooks,
    translator: ITranslator | null
  ) => {
    const trans = (translator ?? nullTranslator).load(DOMAIN);
    const decorate = async (panel: NotebookPanel): Promise<void> => {
      const notebook = await hosted.get(panel);
      if (!notebook || panel.isDisposed) return;
      if (!notebook.format.holdsOutputs) {
        showLabels(panel, notebook, trans);
        offerHistory(panel, notebook, trans);
      }
      showConflicts(panel, notebook, trans);
      showFileState(panel, notebook, trans);
    };
    tracker.forEach(panel => void decorate(panel));
    tracker.widgetAdded.connect((_, panel) => void decorate(panel));
  }
};
