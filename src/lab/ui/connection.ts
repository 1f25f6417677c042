import type { JupyterFrontEndPlugin } from '@jupyterlab/application';
import { Clipboard, Dialog, ICommandPalette, showDialog } from '@jupyterlab/apputils';
import { PageConfig, PathExt } from '@jupyterlab/coreutils';
import { INotebookTracker } from '@jupyterlab/notebook';
import { IStatusBar, type Popup, showPopup } from '@jupyterlab/statusbar';
import { ITranslator, nullTranslator, type TranslationBundle } from '@jupyterlab/translation';
import { Widget } from '@lumino/widgets';
import type { HostedNotebook } from '../../host';
import { describeInterpreter, movedNote } from '../../notebook/interpreter';
import { DOMAIN, IHostedNotebooks, ISettings, PACKAGE } from '../tokens';
import { button, element } from './dom';

const SHOW = 'jupyter-bridge:show-connection';
const FOLLOW = 'jupyter-bridge:toggle-follow-cursor';
const SCROLL = 'jupyter-bridge:toggle-scroll-to-output';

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
      notebook?.connectionChanged.disconnect(update);
      notebook = next;
      notebook?.connectionChanged.connect(update);
      update();
      app.commands.notifyCommandChanged(SHOW);
    };

    app.commands.addCommand(FOLLOW, {
      label: trans.__("Follow the editor's cursor"),
      isToggled: () => settings.followCursor,
      execute: () => settings.set('followCursor', !settings.followCursor)
    });
    app.commands.addCommand(SCROLL, {
      label: trans.__("Scroll to a run's output"),
      isToggled: () => settings.scrollToOutput,
      execute: () => settings.set('scrollToOutput', !settings.scrollToOutput)
    });
    app.commands.addCommand(SHOW, {
      label: trans.__('Show attached editors'),
      isEnabled: () => notebook !== null,
      execute: async () => {
        if (!notebook || (popup && !popup.isDisposed)) return popup?.dispose();
        const { baseUrl } = app.serviceManager.serverSettings;
        // First, as a popup is placed by the size that it opens with.
        const shown = notebook;
        await shown.choice.ask().catch(() => undefined);
        if (popup && !popup.isDisposed) return;
        const body = new ConnectionPanel(shown, settings, baseUrl, trans);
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
    for (const command of [SHOW, FOLLOW, SCROLL]) {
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

/** Who is attached to a notebook, and what to type to attach. */
class ConnectionPanel extends Widget {
  private readonly state = element('p', 'message');
  private readonly editors = element('ul', 'editors');
  private readonly python = element('p', 'message');
  private readonly follow = element('input', 'checkbox');

  constructor(
    private readonly notebook: HostedNotebook,
    settings: ISettings,
    baseUrl: string,
    private readonly trans: TranslationBundle
  ) {
    super({ node: element('div', 'connection') });
    const { node, follow } = this;
    node.role = 'group';
    node.ariaLabel = trans.__('Jupyter Bridge');
    follow.type = 'checkbox';
    follow.checked = settings.followCursor;
    follow.addEventListener('change', () => void settings.set('followCursor', follow.checked));

    const name = PathExt.basename(notebook.path);
    const file = quoted(name.startsWith('-') ? `./${name}` : name);
    node.append(
      this.state,
      this.editors,
      this.python,
      element('label', 'choice', follow, trans.__("Follow the editor's cursor")),
      this.command(trans.__("As your editor's language server"), 'jupyter-bridge lsp'),
      this.command(trans.__('From a terminal'), `jupyter-bridge run ${file}`),
      this.command(trans.__('On another machine, first'), connectCommand(baseUrl, notebook.path))
    );
    notebook.connectionChanged.connect(this.refresh, this);
    this.refresh();
    const found = notebook.choice.interpreter;
    this.python.textContent =
      found && (movedNote(found) || trans.__('It runs on %1.', describeInterpreter(found)));
  }

  protected override onActivateRequest(): void {
    this.follow.focus();
  }

  private refresh(): void {
    const { trans } = this;
    const { attached, editors, failure, path } = this.notebook;
    const name = PathExt.basename(path);
    if (!attached) {
      this.state.textContent = failure
        ? `${failure.message} ${failure.hint}`
        : trans.__('Editors cannot reach this page: the server is away, or lacks the extension.');
    } else {
      this.state.textContent = editors.length
        ? trans.__('Attached to %1:', name)
        : trans.__('No editor is attached to %1. Saves show here all the same.', name);
    }
    const shown = attached ? editors : [];
    this.editors.replaceChildren(...shown.map(editor => element('li', 'editor', editor)));
  }

  private command(caption: string, text: string): HTMLElement {
    const copy = button(this.trans.__('Copy'), () => {
      Clipboard.copyToSystem(text);
      copy.focus();
    });
    copy.ariaLabel = this.trans.__('Copy %1', text);
    const row = element('div', 'command', element('code', 'source', text), copy);
    return element('div', 'way', element('div', 'caption', caption), row);
  }
}

/** Never with the token: the command asks for it. */
function connectCommand(baseUrl: string, path: string): string {
  const [url, folder] = [new URL(baseUrl, location.href), PathExt.dirname(path)];
  if (!/^(localhost|127\.[\d.]+|\[::1\])$/.test(url.hostname))
    return `jupyter-bridge connect ${quoted(url.href)}${folder && ` --dir=${quoted(folder)}`}`;
  // No other machine can reach this address. A path without `~/` counts from the home folder too.
  const root = PageConfig.getOption('serverRoot').replace(/^~\/?/, '');
  return `jupyter-bridge connect --ssh ${quoted(`HOST:${[root, folder].filter(Boolean).join('/') || '.'}`)}`;
}

/** For a POSIX shell. */
function quoted(word: string): string {
  return /^[\w./:@+-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}
