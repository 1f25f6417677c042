import { Dialog, InputDialog, showDialog, showErrorMessage } from '@jupyterlab/apputils';
import type { DocumentRegistry } from '@jupyterlab/docregistry';
import type { Contents } from '@jupyterlab/services';
import type { TranslationBundle } from '@jupyterlab/translation';

import { type HostedNotebook, isNotebookPath } from '../host';
import { explain } from './errors';
import { openNextAsNotebook } from './opener';

/**
 * Save a copy of what the page shows, with its outputs. JupyterLab's own Save As would write the
 * script's text under any name, `.ipynb` included, and leave the outputs behind.
 */
export async function saveAs(
  context: DocumentRegistry.Context,
  notebook: HostedNotebook,
  contents: Contents.IManager,
  trans: TranslationBundle
): Promise<boolean> {
  const { value } = await InputDialog.getText({
    title: trans.__('Save File As…'),
    text: context.path,
    okLabel: trans.__('Save')
  });
  if (!value?.trim() || context.isDisposed) return false;
  const path = contents.normalize(value.trim());
  if (path === context.path) return context.save().then(() => true);
  if ((await exists(contents, path)) && !(await mayReplace(path, trans))) return false;

  try {
    const copy: Partial<Contents.IModel> = isNotebookPath(path)
      ? { type: 'notebook', format: 'json', content: notebook.outputs.notebook('copy') }
      : { type: 'file', format: 'base64', content: context.model.toString() };
    if (copy.type === 'file') {
      await notebook.outputs.copyTo(path);
      openNextAsNotebook(path);
    }
    // On this save, JupyterLab closes the original and opens the copy.
    await contents.save(path, copy);
    return true;
  } catch (error) {
    void showErrorMessage(trans.__('Could not save %1', path), explain(error));
    return false;
  }
}

function exists(contents: Contents.IManager, path: string): Promise<boolean> {
  return contents.get(path, { content: false }).then(
    () => true,
    () => false
  );
}

async function mayReplace(path: string, trans: TranslationBundle): Promise<boolean> {
  const { button } = await showDialog({
    title: trans.__('Replace the file?'),
    body: trans.__('There is already a file named "%1".', path),
    buttons: [Dialog.cancelButton(), Dialog.warnButton({ label: trans.__('Overwrite') })]
  });
  return button.accept;
}
