import { showErrorMessage } from '@jupyterlab/apputils';
import { PathExt } from '@jupyterlab/coreutils';
import type { DocumentRegistry } from '@jupyterlab/docregistry';
import type { Contents } from '@jupyterlab/services';
import type { TranslationBundle } from '@jupyterlab/translation';

import { type FileSource, type HostedNotebook, place, SOON_MS } from '../host';
import { explain } from './errors';
import type { ScriptModel } from './model';
import { emitSaveState, setContentsModel } from './private';
import { saveAs } from './save-as';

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
  const file = (): FileSource => (notebook.everAttached ? document.file : loaded);
  const opened = [...document.state.disk.keys()];
  const keys = (): Iterable<string> =>
    notebook.everAttached ? document.state.disk.keys() : opened;
  model.serialize = () => {
    document.capture();
    return file().encode(place(document.state.view, keys()));
  };

  let revision: string | null = null;
  document.changed.connect(() => {
    model.setEdited(document.replica.hasOwnEdits);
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
