import { ILabShell, ILayoutRestorer, type JupyterFrontEndPlugin } from '@jupyterlab/application';
import { ICommandPalette, IThemeManager } from '@jupyterlab/apputils';
import { INotebookTracker, type NotebookPanel } from '@jupyterlab/notebook';
import { ITranslator, nullTranslator } from '@jupyterlab/translation';
import { BridgeError } from '../../protocol';
import { DOMAIN, IHostedNotebooks, PACKAGE, VIEW_VARIABLE } from '../tokens';
import { variablesIcon } from '../ui/dom';
import type { TableView } from './grid';
import { VariableList } from './list';
import { Questions } from './questions';

const SHOW = 'jupyter-bridge:show-variables';

export const variablesPlugin: JupyterFrontEndPlugin<void> = {
  id: `${PACKAGE}:variables`,
  description: "Lists the kernel's variables, and shows data frames and arrays in a grid.",
  autoStart: true,
  requires: [INotebookTracker, IHostedNotebooks],
  optional: [ILabShell, ILayoutRestorer, IThemeManager, ICommandPalette, ITranslator],
  activate: (
    { shell, commands },
    tracker: INotebookTracker,
    hosted: IHostedNotebooks,
    labShell: ILabShell | null,
    restorer: ILayoutRestorer | null,
    themes: IThemeManager | null,
    palette: ICommandPalette | null,
    translator: ITranslator | null
  ) => {
    const trans = (translator ?? nullTranslator).load(DOMAIN);
    const known = new WeakMap<NotebookPanel, Questions>();
    const views = new Map<string, TableView>();

    const questionsOf = async (panel?: NotebookPanel | null): Promise<Questions | null> => {
      const notebook = panel && (await hosted.get(panel));
      if (!notebook || panel.isDisposed) return null;
      if (!known.has(panel)) known.set(panel, new Questions(panel, notebook, trans));
      return known.get(panel)!;
    };

    const open = async (questions: Questions, name: string): Promise<void> => {
      const [{ TableView }, { panel }] = [await import('./grid'), questions];
      const id = `jp-Bridge-table-${panel.id}-${name}`;
      if (!views.has(id)) {
        const view = new TableView(questions, name, trans);
        view.id = id;
        Object.assign(view.title, { label: name, icon: variablesIcon, closable: true });
        view.title.caption = trans.__('%1 in %2', name, panel.title.label);
        view.applyTheme();
        views.set(id, view);
        view.disposed.connect(() => views.delete(id));
        panel.disposed.connect(() => view.dispose(), view);
        const beside = [...views.keys()].find(other => other !== id);
        const place = beside ? { ref: beside } : { ref: panel.id, mode: 'split-bottom' as const };
        // Notebook 7's main area holds one document and nothing else.
        shell.add(view, labShell ? 'main' : 'right', labShell ? place : undefined);
      }
      shell.activateById(id);
    };

    const list = new VariableList((questions, name) => void open(questions, name), trans);
    list.id = 'jp-Bridge-variables';
    Object.assign(list.title, { icon: variablesIcon, caption: trans.__('Variables') });
    shell.add(list, 'right', { rank: 900, type: 'Variables' });
    restorer?.add(list, list.id);
    const follow = async (): Promise<void> => {
      const panel = tracker.currentWidget;
      const questions = await questionsOf(panel);
      if (panel === tracker.currentWidget) list.follow(questions);
    };
    tracker.currentChanged.connect(() => void follow());
    void follow();
    themes?.themeChanged.connect(() => views.forEach(view => view.applyTheme()));

    commands.addCommand(SHOW, {
      label: trans.__('Show variables'),
      execute: () => shell.activateById(list.id)
    });
    commands.addCommand(VIEW_VARIABLE, {
      label: trans.__('View a variable as a table'),
      execute: async args => {
        const name = String(args.name);
        const questions = await questionsOf(tracker.find(({ id }) => id === args.panel));
        if (!questions) return;
        // A busy kernel cannot say whether there is such a table. The grid then says it later.
        if (!questions.isBusy) {
          await questions.window({ name, rows: [0, 0], columns: [0, 0] }).catch((error: Error) => {
            const hint = 'Choose a table of pandas, Polars or NumPy that a cell has defined.';
            throw new BridgeError('bad_request', error.message, hint);
          });
        }
        await open(questions, name);
      }
    });
    palette?.addItem({ command: SHOW, category: trans.__('Jupyter Bridge') });
  }
};
