import type { JupyterFrontEnd } from '@jupyterlab/application';
import { PageConfig, URLExt } from '@jupyterlab/coreutils';
import type { IDocumentManager } from '@jupyterlab/docmanager';
import type { NotebookPanel } from '@jupyterlab/notebook';
import { ServerConnection } from '@jupyterlab/services';
import { fromBase64 } from '../../host';
import { decodeNotebook, formatOf } from '../../notebook/formats';
import { BridgeError } from '../../protocol';
import { FACTORY } from '../tokens';

/** Show a notebook that a client asked for. Null means that it is opening in a new tab. */
export async function openForCommand(
  app: JupyterFrontEnd,
  manager: IDocumentManager,
  path: string
): Promise<NotebookPanel | null> {
  await app.started;
  await app.serviceManager.ready;
  const factory = formatOf(path).holdsOutputs ? 'Notebook' : FACTORY;
  const open = manager.findWidget(path, factory) as NotebookPanel | undefined;
  if (open) {
    app.shell.activateById(open.id);
    return open;
  }
  const isScript = factory === FACTORY;
  const options = { type: 'file', format: 'base64', content: isScript } as const;
  const { content } = await app.serviceManager.contents
    .get(path, options)
    .catch((error: unknown) => {
      if (!(error instanceof ServerConnection.ResponseError)) throw error;
      // The headless host can run an editor's text that has no file yet.
      const hint = 'A tab opens only a file that is saved, and that the server can read.';
      throw new BridgeError('no_host', `The tab could not open ${path}: ${error.message}`, hint);
    });
  // A script that cannot be read is the client's error to report, not a dialog in the page.
  if (isScript) decodeNotebook(fromBase64(content as string), path);
  if (!PageConfig.getOption('notebookPage')) {
    return manager.openOrReveal(path, factory) as NotebookPanel;
  }

  // Notebook 7 has one document a tab.
  const url = URLExt.join(PageConfig.getBaseUrl(), 'notebooks', URLExt.encodeParts(path));
  if (window.open(url + URLExt.objectToQueryString({ factory }), '_blank')) return null;
  throw new BridgeError(
    'no_host',
    `The browser would not open a tab for ${path}.`,
    'Open it with `jupyter-bridge open FILE`, or allow pop-ups for the Jupyter server.'
  );
}
