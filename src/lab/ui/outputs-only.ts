import type { JupyterFrontEndPlugin } from '@jupyterlab/application';
import { ICommandPalette } from '@jupyterlab/apputils';
import { INotebookTracker, type NotebookPanel } from '@jupyterlab/notebook';
import { ITranslator, nullTranslator } from '@jupyterlab/translation';
import { ScriptModel } from '../document/model';
import { DOMAIN, ISettings, PACKAGE } from '../tokens';
import { outputsOnlyIcon } from './dom';

const TOGGLE = 'jupyter-bridge:toggle-outputs-only';
const CLASS = 'jp-Bridge-outputsOnly';

export const outputsOnlyPlugin: JupyterFrontEndPlugin<void> = {
  id: `${PACKAGE}:outputs-only`,
  description: 'Hides the code of a notebook whose code is in an editor beside it.',
  autoStart: true,
  requires: [INotebookTracker, ISettings],
  optional: [ICommandPalette, ITranslator],
  activate: (
    app,
    tracker: INotebookTracker,
    settings: ISettings,
    palette: ICommandPalette | null,
    translator: ITranslator | null
  ) => {
    const trans = (translator ?? nullTranslator).load(DOMAIN);
    const changed = (): void => app.commands.notifyCommandChanged(TOGGLE);
    // The choice is this browser tab's, and lasts through a reload.
    const keyOf = (panel: NotebookPanel): string => `${TOGGLE}:${panel.context.path}`;
    const choose = (panel: NotebookPanel, on: boolean): void => {
      panel.toggleClass(CLASS, on);
      sessionStorage.setItem(keyOf(panel), String(on));
      changed();
    };

    app.commands.addCommand(TOGGLE, {
      label: trans.__('Show outputs only'),
      caption: trans.__('Show outputs only'),
      icon: args => (args.toolbar ? outputsOnlyIcon : undefined),
      isEnabled: () => tracker.currentWidget !== null,
      isToggleable: true,
      isToggled: () => tracker.currentWidget?.hasClass(CLASS) ?? false,
      execute: () => {
        const panel = tracker.currentWidget;
        if (!panel) return;
        panel.content.mode = 'command';
        choose(panel, !panel.hasClass(CLASS));
      }
    });
    tracker.currentChanged.connect(changed);
    palette?.addItem({ command: TOGGLE, category: trans.__('Jupyter Bridge') });

    const restore = (panel: NotebookPanel): void => {
      const usual = settings.outputsOnly && panel.context.model instanceof ScriptModel;
      panel.toggleClass(CLASS, (sessionStorage.getItem(keyOf(panel)) ?? String(usual)) === 'true');
      changed();
    };
    tracker.forEach(restore);
    tracker.widgetAdded.connect((_, panel) => restore(panel));
  }
};
