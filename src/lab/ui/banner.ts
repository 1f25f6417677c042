import type { NotebookPanel } from '@jupyterlab/notebook';
import type { TranslationBundle } from '@jupyterlab/translation';
import { Widget } from '@lumino/widgets';

import type { HostedNotebook } from '../../host';
import { button, element } from './dom';

interface Trouble {
  text: string;
  action?: 'save' | 'saveAs';
}

/** A line above the notebook, while it is out of step with its file. */
export function showFileState(
  panel: NotebookPanel,
  notebook: HostedNotebook,
  trans: TranslationBundle
): void {
  const banner = new Widget({ node: element('div', 'banner') });
  banner.node.role = 'status';
  banner.hide();
  panel.contentHeader.addWidget(banner);

  let shown: string | undefined;
  const update = (): void => {
    const { text, action } = trouble(notebook, trans) ?? {};
    if (text === shown) return;
    shown = text;
    banner.setHidden(!text);
    banner.node.title = text ?? '';
    banner.node.replaceChildren(element('span', 'message', text ?? ''));
    if (!action) return;
    const label = action === 'save' ? trans.__('Save it again') : trans.__('Save As…');
    // A failed save has shown its own dialog.
    banner.node.append(button(label, () => void panel.context[action]().catch(() => undefined)));
  };
  notebook.document.changed.connect(update, panel);
  notebook.connectionChanged.connect(update, panel);
  update();
}

function trouble(notebook: HostedNotebook, trans: TranslationBundle): Trouble | null {
  const { attached, everAttached, failure, format } = notebook;
  // JupyterLab itself reports on an .ipynb that it cannot save.
  const isScript = !format.holdsOutputs;
  const { revision, problem, writable } = notebook.document.replica.confirmed.file;
  if (failure && isScript) return { text: `${failure.message} ${failure.hint}` };
  if (!everAttached) return null;
  if (!attached && isScript) {
    return { text: trans.__('Reconnecting to the server. Your edits are kept in this page.') };
  }
  if (problem) return { text: `${problem.message} ${problem.hint}`, action: 'saveAs' };
  if (revision === null) {
    const text = trans.__('The file was deleted or moved. Its cells and outputs are still here.');
    return { text, action: 'save' };
  }
  if (!writable && isScript) {
    const text = trans.__(
      'The file is read-only. Cells run, but edits here cannot be saved to it.'
    );
    return { text, action: 'saveAs' };
  }
  return null;
}
