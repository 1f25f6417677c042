import type { JupyterFrontEndPlugin } from '@jupyterlab/application';
import { ICommandPalette, InputDialog, showErrorMessage } from '@jupyterlab/apputils';
import { IDocumentManager } from '@jupyterlab/docmanager';
import { IDefaultFileBrowser } from '@jupyterlab/filebrowser';
import { ILauncher } from '@jupyterlab/launcher';
import { ITranslator, nullTranslator } from '@jupyterlab/translation';
import { notebookIcon } from '@jupyterlab/ui-components';

import { newScript } from '../../script';
import { isTextPath } from '../../notebook/formats';
import { explain } from '../errors';
import { DOMAIN, FACTORY, PACKAGE } from '../tokens';

const OPEN = 'jupyter-bridge:open';
const CREATE = 'jupyter-bridge:create-new';

export const commandsPlugin: JupyterFrontEndPlugin<void> = {
  id: `${PACKAGE}:commands`,
  description: 'Adds the commands that open and create script notebooks.',
  autoStart: true,
  requires: [IDocumentManager],
  optional: [IDefaultFileBrowser, ICommandPalette, ILauncher, ITranslator],
  activate: (
    app,
    manager: IDocumentManager,
    browser: IDefaultFileBrowser | null,
    palette: ICommandPalette | null,
    launcher: ILauncher | null,
    translator: ITranslator | null
  ) => {
    const trans = (translator ?? nullTranslator).load(DOMAIN);
    const selected = (): string[] =>
      [...(browser?.selectedItems() ?? [])].map(item => item.path).filter(isTextPath);

    /** The script in front, else those selected in the file browser, else one that is named. */
    const choose = async (): Promise<string[]> => {
      const { currentWidget } = app.shell;
      const path = currentWidget && manager.contextForWidget(currentWidget)?.path;
      if (path && isTextPath(path) && !manager.findWidget(path, FACTORY)) return [path];
      if (selected().length) return selected();
      const { value } = await InputDialog.getText({
        title: trans.__('Open as script notebook'),
        label: trans.__('Path of the script')
      });
      return value ? [value] : [];
    };

    app.commands.addCommand(OPEN, {
      label: trans.__('Open as script notebook'),
      icon: args => (args.selection ? notebookIcon : undefined),
      isVisible: args => !args.selection || selected().length > 0,
      execute: async args => {
        const named = typeof args.path === 'string' ? [args.path] : null;
        for (const path of named ?? (args.selection ? selected() : await choose())) {
          await app.commands
            .execute('docmanager:open', { path, factory: FACTORY })
            .catch(error => showErrorMessage(trans.__('Could not open %1', path), explain(error)));
        }
      }
    });

    app.commands.addCommand(CREATE, {
      label: args =>
        args.isPalette ? trans.__('New script notebook') : trans.__('Script Notebook'),
      caption: trans.__('Create a .py file that opens as a notebook'),
      icon: args => (args.isPalette ? undefined : notebookIcon),
      execute: async args => {
        const folder = typeof args.cwd === 'string' ? args.cwd : (browser?.model.path ?? '');
        const { path } = await manager.newUntitled({ path: folder, type: 'file', ext: '.py' });
        const content = newScript('percent');
        await app.serviceManager.contents.save(path, { type: 'file', format: 'text', content });
        const widget = manager.open(path, FACTORY);
        if (widget) widget.isUntitled = true;
        return widget;
      }
    });

    const category = trans.__('Jupyter Bridge');
    palette?.addItem({ command: OPEN, category });
    palette?.addItem({ command: CREATE, category, args: { isPalette: true } });
    const notebooks = (translator ?? nullTranslator).load('jupyterlab').__('Notebook');
    launcher?.add({ command: CREATE, category: notebooks, rank: 100 });
  }
};
