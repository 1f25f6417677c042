import type { JupyterFrontEndPlugin } from '@jupyterlab/application';
import { Dialog, ICommandPalette, showDialog } from '@jupyterlab/apputils';
import { INotebookTracker } from '@jupyterlab/notebook';
import { IStatusBar, type Popup, showPopup } from '@jupyterlab/statusbar';
import { ITranslator, nullTranslator } from '@jupyterlab/translation';
import { Widget } from '@lumino/widgets';

import type { HostedNotebook } from '../host';
import { ConnectionPanel } from './connection-panel';
import { element } from './dom';
import { DOMAIN, IHostedNotebooks, ISettings, PACKAGE } from './tokens';

const SHOW = 'jupyter-bridge:show-connection';
const FOLLOW = 'jupyter-bridge:toggle-follow-cursor';

export const connectionPlugin: JupyterFrontEndPlugin<void> = {
  id: `${PACKAGE}:connection`,
  description: 'Shows whether editors can reach a notebook, and which do.',
  autoStart: true,
  requires: [INotebookTracker, IHostedNotebooks, ISettings],
  optional: [IStatusBar, ICommandPalette, ITranslator],
  activate: (
    app,
    tracker: INotebookTracker,
    hosted: IHostedNotebooks,
    settings: ISettings,
    statusBar: IStatusBar | null,
    palette: ICommandPalette | null,
    translator: ITranslator | null
  ) => {
    const trans = (translator ?? nullTranslator).load(DOMAIN);
    const button = element('button', 'status');
    const item = new Widget({ node: element('div', 'statusItem', button) });
    let notebook: HostedNotebook | null = null;
    let popup: Popup | undefined;

    const update = (): void => {
      item.setHidden(!notebook);
      if (!notebook) return;
      const { attached, editors } = notebook;
      button.dataset.state = !attached ? 'offline' : editors.length ? 'attached' : 'ready';
      button.textContent = !attached
        ? trans.__('Bridge: offline')
        : editors.length
          ? trans._n('Bridge: %1 editor', 'Bridge: %1 editors', editors.length)
          : trans.__('Bridge');
    };
    const follow = async (): Promise<void> => {
      const panel = tracker.currentWidget;
      const next = panel && (await hosted.get(panel));
      if (panel !== tracker.currentWidget) return;
      notebook?.linkChanged.disconnect(update);
      notebook = next;
      notebook?.linkChanged.connect(update);
      update();
      app.commands.notifyCommandChanged(SHOW);
    };

    app.commands.addCommand(FOLLOW, {
      label: trans.__("Follow the editor's cursor"),
      isToggled: () => settings.followCursor,
      execute: () => settings.set('followCursor', !settings.followCursor)
    });
    app.commands.addCommand(SHOW, {
      label: trans.__('Show attached editors'),
      isEnabled: () => notebook !== null,
      execute: async () => {
        if (!notebook || (popup && !popup.isDisposed)) return popup?.dispose();
        const { baseUrl } = app.serviceManager.serverSettings;
        const body = new ConnectionPanel(notebook, settings, baseUrl, trans);
        // Notebook 7 has no status bar.
        if (!button.offsetParent) {
          const buttons = [Dialog.okButton({ label: trans.__('Close') })];
          return void (await showDialog({ title: trans.__('Jupyter Bridge'), body, buttons }));
        }
        body.addClass('jp-mod-popup');
        popup = showPopup({ body, anchor: item, align: 'left' });
        popup.disposed.connect(() => body.node.contains(document.activeElement) && button.focus());
        body.activate();
      }
    });
    for (const command of [SHOW, FOLLOW]) {
      palette?.addItem({ command, category: trans.__('Jupyter Bridge') });
    }

    button.type = 'button';
    button.title = trans.__('Jupyter Bridge: attached editors, and how to connect one');
    button.ariaHasPopup = 'dialog';
    button.addEventListener('click', () => void app.commands.execute(SHOW));
    statusBar?.registerStatusItem(`${PACKAGE}:connection`, { item, align: 'left', rank: 3 });
    tracker.currentChanged.connect(() => void follow());
    void follow();
  }
};
