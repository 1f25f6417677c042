import type { JupyterFrontEndPlugin } from '@jupyterlab/application';
import { Notification, showErrorMessage } from '@jupyterlab/apputils';
import { PathExt, URLExt } from '@jupyterlab/coreutils';
import type { INotebookContent } from '@jupyterlab/nbformat';
import { INotebookTracker, type NotebookPanel } from '@jupyterlab/notebook';
import { ServerConnection } from '@jupyterlab/services';
import { ITranslator, nullTranslator } from '@jupyterlab/translation';
import { explain } from '../errors';
import { interceptCommand } from '../private';
import { DOMAIN, IHostedNotebooks, PACKAGE } from '../tokens';
import { withImages } from './images';
import { ScriptModel } from './model';

const EXPORT = 'notebook:export-to-format';

/** By the type of nbconvert's reply, which names a file only if it is an archive. */
const EXTENSIONS = new Map([
  ['application/zip', '.zip'],
  ['application/pdf', '.pdf'],
  ['application/json', '.ipynb'],
  ['image/png', '.png'],
  ['text/html', '.html'],
  ['text/markdown', '.md'],
  ['text/latex', '.tex'],
  ['text/asciidoc', '.asciidoc'],
  ['text/restructuredtext', '.rst'],
  ['text/x-rst', '.rst']
]);

/** A browser may ask where to save before it reads the download. */
const DOWNLOAD_MS = 600_000;

/**
 * JupyterLab exports by having the server convert the file, which for a script gives only the
 * script. So the page's notebook is sent to be converted instead.
 */
export const exportPlugin: JupyterFrontEndPlugin<void> = {
  id: `${PACKAGE}:export`,
  description: 'Makes "Save and Export Notebook As" work for script notebooks.',
  autoStart: true,
  requires: [INotebookTracker, IHostedNotebooks],
  optional: [ITranslator],
  activate: (
    app,
    tracker: INotebookTracker,
    notebooks: IHostedNotebooks,
    translator: ITranslator | null
  ) => {
    const trans = (translator ?? nullTranslator).load(DOMAIN);

    const exportAs = async (panel: NotebookPanel, format: string): Promise<void> => {
      const { context } = panel;
      try {
        const hosted = await notebooks.get(panel);
        if (context.model.dirty && !context.model.readOnly) await context.save();
        const shown =
          (await hosted?.outputs.copy()) ?? (context.model.toJSON() as INotebookContent);
        const { content, missing } = await withImages(
          shown,
          context.path,
          app.serviceManager.contents
        );
        const name = PathExt.basename(context.path);
        const report = await convert({ name, content }, format, app.serviceManager.serverSettings);
        download(report, reportName(name, format, report.type));
        for (const image of missing) {
          const message = trans.__(
            'The attachment "%1" of cell %2 is missing, so the report lacks that image.',
            image.name,
            image.cell
          );
          Notification.warning(message, { autoClose: false });
        }
      } catch (error) {
        void showErrorMessage(trans.__('Could not export %1', context.path), explain(error));
      }
    };

    interceptCommand(app.commands, EXPORT, ({ format, widgetId }) => {
      const panel = widgetId ? tracker.find(({ id }) => id === widgetId) : tracker.currentWidget;
      const isOurs = panel?.context.model instanceof ScriptModel && typeof format === 'string';
      return isOurs ? exportAs(panel, format) : null;
    });
  }
};

async function convert(
  model: object,
  format: string,
  settings: ServerConnection.ISettings
): Promise<Blob> {
  const url = URLExt.join(settings.baseUrl, 'nbconvert', encodeURIComponent(format));
  const request = { method: 'POST', body: JSON.stringify(model) };
  const response = await ServerConnection.makeRequest(url, request, settings);
  if (response.ok) return response.blob();
  // The reason, such as a missing LaTeX, comes as an error page.
  const page = new DOMParser().parseFromString(await response.text(), 'text/html');
  const reason = page.querySelector('.traceback')?.textContent?.trim();
  throw new Error(reason || `${response.status} ${response.statusText}`);
}

function reportName(script: string, format: string, type: string): string {
  const own = PathExt.extname(script);
  const extension = EXTENSIONS.get(type.split(';')[0]) ?? (/pdf$/.test(format) ? '.pdf' : own);
  return PathExt.basename(script, own) + (format === 'slides' ? '.slides' : '') + extension;
}

function download(report: Blob, name: string): void {
  // Under its own type, the address would be a page that runs the outputs' scripts as Jupyter.
  const href = URL.createObjectURL(new Blob([report], { type: 'application/octet-stream' }));
  Object.assign(document.createElement('a'), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), DOWNLOAD_MS);
}
