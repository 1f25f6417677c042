import type { ISharedNotebook } from '@jupyter/ydoc';
import type { IChangedArgs } from '@jupyterlab/coreutils';
import type { DocumentRegistry } from '@jupyterlab/docregistry';
import type { ICell } from '@jupyterlab/nbformat';
import { NotebookModel, NotebookModelFactory } from '@jupyterlab/notebook';
import type { Contents } from '@jupyterlab/services';
import { UUID } from '@lumino/coreutils';
import { fromBase64, newCell } from '../../host';
import type { NotebookFile } from '../../notebook/format';
import { decodeNotebook } from '../../notebook/formats';
import { languageOf } from '../../script';
import { explain } from '../errors';

export const MODEL = 'script-notebook';

/** A notebook whose file is a script. Its string form is the file's bytes in base64. */
export class ScriptModel extends NotebookModel {
  /** Set before loading, since the extension decides how a script is read. */
  path = '';
  /** Gives the string form, once a host looks after the cells. */
  serialize: (() => string) | null = null;
  private bytes = '';
  private source: NotebookFile | null = null;
  private hasEdits = false;

  /** The file as it was opened. JupyterLab does not pass an empty one to `fromString`. */
  get loaded(): NotebookFile {
    return (this.source ??= decodeNotebook(new Uint8Array(), this.path));
  }

  override fromString(base64: string): void {
    try {
      this.source = decodeNotebook(fromBase64(base64), this.path);
    } catch (error) {
      throw new Error(explain(error), { cause: error });
    }
    this.bytes = base64;
    const { content, language, metadata } = this.source;
    this.fromJSON({
      nbformat: 4,
      nbformat_minor: 5,
      metadata: { language_info: { name: language!.name }, ...metadata },
      cells: content.map(cell => newCell(UUID.uuid4(), cell) as ICell)
    });
  }

  override toString(): string {
    return this.serialize?.() ?? this.bytes;
  }

  /**
   * JupyterLab marks a notebook dirty at any change, outputs and outside text included, and
   * autosave would then write the script. Here only `setEdited` counts.
   */
  override get dirty(): boolean {
    return this.hasEdits;
  }

  override set dirty(_: boolean) {}

  setEdited(newValue: boolean): void {
    if (newValue === this.hasEdits) return;
    this.hasEdits = newValue;
    super.triggerStateChange({ name: 'dirty', oldValue: !newValue, newValue });
  }

  protected override triggerStateChange(args: IChangedArgs<unknown>): void {
    if (args.name !== 'dirty') super.triggerStateChange(args);
  }
}

export class ScriptModelFactory extends NotebookModelFactory {
  constructor(private readonly undoByCell: () => boolean) {
    super({ collaborative: false });
  }

  override get name(): string {
    return MODEL;
  }

  override get contentType(): Contents.ContentType {
    return 'file';
  }

  /** As text, the server refuses all but UTF-8, and JupyterLab evens out line ends. */
  override get fileFormat(): Contents.FileFormat {
    return 'base64';
  }

  override createNew(options: DocumentRegistry.IModelOptions<ISharedNotebook> = {}): ScriptModel {
    return new ScriptModel({
      languagePreference: options.languagePreference,
      disableDocumentWideUndoRedo: this.undoByCell()
    });
  }

  override preferredLanguage(path: string): string {
    return languageOf(path)?.name ?? '';
  }
}
