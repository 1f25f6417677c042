import { Clipboard } from '@jupyterlab/apputils';
import { PathExt } from '@jupyterlab/coreutils';
import type { TranslationBundle } from '@jupyterlab/translation';
import { Widget } from '@lumino/widgets';

import type { HostedNotebook } from '../host';
import { button, element } from './dom';
import type { ISettings } from './tokens';

/** Who is attached to a notebook, and what to type to attach. */
export class ConnectionPanel extends Widget {
  private readonly state = element('p', 'message');
  private readonly editors = element('ul', 'editors');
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
    const folder = PathExt.dirname(notebook.path);
    // Never with the token: the command asks for it.
    const url = quoted(new URL(baseUrl, location.href).href);
    node.append(
      this.state,
      this.editors,
      element('label', 'choice', follow, trans.__("Follow the editor's cursor")),
      this.command(trans.__("As your editor's language server"), 'jupyter-bridge lsp'),
      this.command(trans.__('From a terminal'), `jupyter-bridge run ${file}`),
      this.command(
        trans.__('On another machine, first'),
        `jupyter-bridge connect ${url}${folder && ` --dir=${quoted(folder)}`}`
      )
    );
    notebook.linkChanged.connect(this.refresh, this);
    this.refresh();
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

/** For a POSIX shell. */
function quoted(word: string): string {
  return /^[\w./:@+-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}
