import { Dialog, InputDialog, showDialog, showErrorMessage } from '@jupyterlab/apputils';
import { PathExt } from '@jupyterlab/coreutils';
import type { DocumentRegistry } from '@jupyterlab/docregistry';
import type { Contents } from '@jupyterlab/services';
import type { TranslationBundle } from '@jupyterlab/translation';
import { type HostedNotebook, SOON_MS, toBase64 } from '../../host';
import type { NotebookFile } from '../../notebook/format';
import { draftsOf, encodeNotebook, formatOf } from '../../notebook/formats';
import { explain } from '../errors';
import { emitSaveState, setContentsModel } from '../private';
import type { ScriptModel } from './model';
import { openNextAsNotebook } from './opener';

/** Make Save, Save As and Reload go through the merge, where JupyterLab would overwrite. */
export function manageScriptFile(
  context: DocumentRegistry.IContext<ScriptModel>,
  notebook: HostedNotebook,
  contents: Contents.IManager,
  trans: TranslationBundle
): void {
  const { model } = context;
  const { document } = notebook;
  const { loaded } = model;
  const file = (): NotebookFile => (notebook.everAttached ? document.file : loaded);
  const opened = [...document.state.disk.keys()];
  const keys = (): Iterable<string> =>
    notebook.everAttached ? document.state.disk.keys() : opened;
  model.serialize = () => {
    document.capture();
    return toBase64(encodeNotebook(draftsOf(document.state.merged, keys(), file()), file()));
  };

  let revision: string | null = null;
  document.changed.connect(() => {
    model.setEdited(document.replica.hasPageEdits);
    const now = document.replica.confirmed.file;
    const writable = now.writable || now.revision === null;
    if (writable !== context.contentsModel?.writable) setContentsModel(context, { writable });
    if (revision !== null && revision !== now.revision) {
      setContentsModel(context, {
        last_modified: new Date().toISOString(),
        hash: now.revision ?? ''
      });
    }
    revision = now.revision;
  });

  // Without the server extension, or on another drive, there is no merge. Editing still works.
  const isPlain = (): boolean => !notebook.everAttached && !notebook.failure;
  const plainSave = context.save.bind(context);
  const plainRevert = context.revert.bind(context);
  context.save = async () => {
    await notebook.attach();
    if (isPlain()) {
      await plainSave();
      return model.setEdited(false);
    }
    emitSaveState(context, 'started');
    try {
      await notebook.whenAttached();
      await document.save();
    } catch (error) {
      const title = trans.__('Could not save %1', PathExt.basename(context.path));
      void showErrorMessage(title, explain(error));
      emitSaveState(context, 'failed');
      throw error;
    }
    notebook.outputs.schedule(SOON_MS);
    await notebook.outputs.flush();
    emitSaveState(context, 'completed');
  };

  context.saveAs = () => saveAs(context, notebook, contents, trans);

  context.revert = async () => {
    if (isPlain()) return plainRevert().then(() => model.setEdited(false));
    await notebook.whenAttached();
    await document.refresh();
    document.perform({ type: 'revert' });
  };
}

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
    const copy: Partial<Contents.IModel> = formatOf(path).holdsOutputs
      ? { type: 'notebook', format: 'json', content: await notebook.outputs.copy() }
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
