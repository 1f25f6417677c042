/**
 * Images in a script's markdown cells. JupyterLab makes a pasted image an attachment, which a script
 * can keep only in its output file, where git does not see it. Here it becomes a file beside the
 * script, such as `sales_images/0123456789abcdef.png`, and the cell links to that.
 */

import type { CellChange } from '@jupyter/ydoc';
import type { JupyterFrontEndPlugin } from '@jupyterlab/application';
import { Notification } from '@jupyterlab/apputils';
import { type ICellModel, type IMarkdownCellModel, isMarkdownCellModel } from '@jupyterlab/cells';
import { PathExt } from '@jupyterlab/coreutils';
import type { DocumentRegistry } from '@jupyterlab/docregistry';
import type { IAttachments, IMimeBundle, INotebookContent } from '@jupyterlab/nbformat';
import { type INotebookModel, INotebookTracker, type NotebookPanel } from '@jupyterlab/notebook';
import { type Contents, ServerConnection } from '@jupyterlab/services';
import { ITranslator, nullTranslator, type TranslationBundle } from '@jupyterlab/translation';
import { fromBase64 } from '../../host';
import { contentOf } from '../../notebook/ipynb/cell';
import { sha256 } from '../../script';
import { explain } from '../errors';
import { DOMAIN, PACKAGE } from '../tokens';
import { ScriptModel } from './model';

type Context = DocumentRegistry.IContext<INotebookModel>;

/** Not `_files`: Quarto and nbconvert generate that folder, so many projects have git ignore it. */
const FOLDER_SUFFIX = '_images';

/** The text that JupyterLab inserts for an image: its file's name, and its attachment's. */
const PASTED_LINK = /^!\[(.*)\]\(attachment:(.*)\)$/s;

/** The address in a link that this plugin wrote. */
const STORED_ADDRESS = new RegExp(
  String.raw`(?<=\]\()[^\s()/]*${FOLDER_SUFFIX}/[0-9a-f]{16}(?:-\d+)?\.\w+(?=[\s)])`,
  'g'
);

/** One transparent pixel. */
const BLANK_PNG =
  'iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAQAAAC1HAwCAAAAC0lEQVR42mNkYAAAAAYAAjCB0C8AAAAASUVORK5CYII=';

export const imagesPlugin: JupyterFrontEndPlugin<void> = {
  id: `${PACKAGE}:images`,
  description: 'Writes the images pasted into a script notebook to files beside the script.',
  autoStart: true,
  requires: [INotebookTracker],
  optional: [ITranslator],
  activate: (app, tracker: INotebookTracker, translator: ITranslator | null) => {
    const trans = (translator ?? nullTranslator).load(DOMAIN);
    // Several panels can show one document.
    const watched = new WeakMap<Context, PastedImages>();
    const watch = ({ context }: NotebookPanel): void => {
      if (!(context.model instanceof ScriptModel) || watched.has(context)) return;
      watched.set(context, new PastedImages(context, app.serviceManager.contents, trans));
    };
    tracker.forEach(watch);
    tracker.widgetAdded.connect((_, panel) => watch(panel));
  }
};

/**
 * Moves each attachment that is added to an existing cell into a file. Only a paste or a drop in this
 * tab adds one in that way: those from the output file or from another tab arrive in a new cell.
 * The attachment goes only once the file is written, so that no failure loses the image.
 */
class PastedImages {
  /** The name of the file that the user pasted, by the name of its attachment. */
  private readonly labels = new Map<string, string>();
  /** The attachments that are now files, by name. Undo can bring back a link to one. */
  private readonly moved = new Map<string, IMimeBundle>();
  /** One write at a time, or a second paste of an image could find the first half written. */
  private queue = Promise.resolve();

  constructor(
    private readonly context: Context,
    private readonly contents: Contents.IManager,
    private readonly trans: TranslationBundle
  ) {
    const { cells } = context.model;
    for (const cell of cells) this.watch(cell);
    cells.changed.connect((_, { newValues }) => newValues.forEach(cell => this.watch(cell)));
  }

  private watch(cell: ICellModel): void {
    if (!isMarkdownCellModel(cell)) return;
    cell.sharedModel.changed.connect((_, change) => this.onEdit(cell, change));
    cell.attachments.changed.connect((_, { type, key, newValue }) => {
      if (type !== 'add' || !newValue || this.moved.has(key)) return;
      const bundle = newValue.toJSON();
      // JupyterLab inserts the link just after the attachment.
      queueMicrotask(() => this.escapeLabel(key));
      this.queue = this.queue.then(() => this.move(key, bundle));
    });
  }

  private onEdit(cell: IMarkdownCellModel, { sourceChange }: CellChange): void {
    for (const { insert } of sourceChange ?? []) {
      const link = PASTED_LINK.exec(insert ?? '');
      if (link) this.labels.set(link[2], link[1]);
    }
    if (sourceChange && this.moved.size) queueMicrotask(() => this.followLinks(cell));
  }

  /** JupyterLab puts the file's name in the link as it is, where a `]` would end it. */
  private escapeLabel(name: string): void {
    const label = this.labels.get(name) ?? '';
    const escaped = label.replace(/[\\[\]`<$]/g, '\\$&').replace(/[\r\n]+/g, ' ');
    if (escaped !== label) this.replace(label, escaped, `](attachment:${name})`);
  }

  private async move(name: string, bundle: IMimeBundle): Promise<void> {
    const { context, contents, trans } = this;
    const { path } = context;
    try {
      const address = await writeImage(contents, path, bundle);
      if (context.isDisposed) return;
      // The script went to another folder meanwhile, from which the link would lead nowhere.
      if (PathExt.dirname(context.path) !== PathExt.dirname(path)) return this.move(name, bundle);
      this.moved.set(name, bundle);
      // In every cell, since the user may have moved, split or merged the first by now.
      this.replace(`attachment:${name}`, address);
      for (const cell of this.markdownCells()) this.followLinks(cell);
    } catch (error) {
      const message = trans.__(
        'Could not write the image to %1, so it stays an attachment, which git does not see. Paste it again once that folder can be written. %2',
        folderOf(path),
        explain(error)
      );
      Notification.warning(message, { autoClose: false });
    }
  }

  /** Give the cell a moved attachment for exactly as long as its text links to it. */
  private followLinks(cell: IMarkdownCellModel): void {
    if (cell.isDisposed) return;
    const source = cell.sharedModel.getSource();
    for (const [name, bundle] of this.moved) {
      const linked = source.includes(`attachment:${name}`);
      if (linked === cell.attachments.has(name)) continue;
      if (linked) cell.attachments.set(name, bundle);
      else cell.attachments.remove(name);
    }
  }

  /** Replace `old` wherever `next` follows it. Small edits leave the user's cursor in place. */
  private replace(old: string, text: string, next = ''): void {
    for (const { sharedModel } of this.markdownCells()) {
      const source = sharedModel.getSource();
      let at = source.lastIndexOf(old + next);
      while (at >= 0) {
        sharedModel.updateSource(at, at + old.length, text);
        at = source.slice(0, at).lastIndexOf(old + next);
      }
    }
  }

  private markdownCells(): IMarkdownCellModel[] {
    return [...this.context.model.cells].filter(isMarkdownCellModel);
  }
}

/** The name of the folder for a script's images. The server refuses one that starts with a dot. */
function folderOf(script: string): string {
  return PathExt.basename(script, PathExt.extname(script)).replace(/^\.+/, '') + FOLDER_SUFFIX;
}

/** Gives the address of a file with this image, from the script's folder. */
async function writeImage(
  contents: Contents.IManager,
  script: string,
  bundle: IMimeBundle
): Promise<string> {
  const [[type, data]] = Object.entries(bundle);
  const content = [data].flat().join('');
  const hash = sha256(fromBase64(content));
  const extension = type === 'image/jpeg' ? 'jpg' : /\/(\w*)/.exec(type)![1];
  const folder = beside(contents, script, folderOf(script));

  // A file of that name may differ, for example if someone cropped it.
  for (let copy = 1; ; copy++) {
    const name = `${hash.slice(0, 16)}${copy > 1 ? `-${copy}` : ''}.${extension}`;
    const path = `${folder}/${name}`;
    const old = await readFile(contents, path);
    if (!old) {
      await contents.save(folder, { type: 'directory' });
      await contents.save(path, { type: 'file', format: 'base64', content });
    } else if (sha256(fromBase64(old.content as string)) !== hash) {
      continue;
    }
    // A parenthesis would end the link, and `encodeURIComponent` leaves those.
    const encoded = encodeURIComponent(folderOf(script));
    return `${encoded.replaceAll('(', '%28').replaceAll(')', '%29')}/${name}`;
  }
}

/** A path in the script's folder, and on its drive. */
function beside(contents: Contents.IManager, script: string, name: string): string {
  const drive = contents.driveName(script);
  const path = PathExt.join(PathExt.dirname(contents.localPath(script)), name);
  return drive ? `${drive}:${path}` : path;
}

/** With its content in base64. Null only if the file is known to be absent. */
async function readFile(
  contents: Contents.IManager,
  path: string
): Promise<Contents.IModel | null> {
  try {
    return await contents.get(path, { type: 'file', format: 'base64', content: true });
  } catch (error) {
    if (error instanceof ServerConnection.ResponseError && error.response.status === 404)
      return null;
    throw error;
  }
}

/**
 * A script's notebook for the server's nbconvert, which is not told the script's folder and fails
 * on a missing attachment. Pasted images are attachments again, and `missing` ones are blank.
 */
export async function withImages(
  notebook: INotebookContent,
  script: string,
  contents: Contents.IManager
): Promise<{ content: INotebookContent; missing: { cell: number; name: string }[] }> {
  const missing: { cell: number; name: string }[] = [];
  const cells = notebook.cells.map(async (cell, index) => {
    if (cell.cell_type !== 'markdown') return cell;
    const attachments = { ...(cell.attachments as IAttachments | undefined) };
    const { source } = contentOf(cell);
    for (const [, name] of source.matchAll(/\]\(attachment:([^\s)]+)/g)) {
      if (Object.hasOwn(attachments, name)) continue;
      attachments[name] = { 'image/png': BLANK_PNG };
      missing.push({ cell: index, name });
    }
    const attached = new Map<string, string>();
    for (const address of new Set(source.match(STORED_ADDRESS))) {
      const read = async () =>
        readFile(contents, beside(contents, script, decodeURIComponent(address)));
      // An image that cannot be read stays a link.
      const file = await read().catch(() => null);
      if (!file) continue;
      const type = file.mimetype?.startsWith('image/')
        ? file.mimetype
        : `image/${PathExt.extname(file.name).slice(1)}`;
      attachments[file.name] = { [type]: (file.content as string).replace(/\s/g, '') };
      attached.set(address, `attachment:${file.name}`);
    }
    if (!Object.keys(attachments).length) return cell;
    const linked = source.replace(STORED_ADDRESS, address => attached.get(address) ?? address);
    return { ...cell, source: linked, attachments };
  });
  return { content: { ...notebook, cells: await Promise.all(cells) }, missing };
}
