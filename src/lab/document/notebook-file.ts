import type { DocumentRegistry } from '@jupyterlab/docregistry';
import type { ICell, INotebookContent } from '@jupyterlab/nbformat';
import type { INotebookModel } from '@jupyterlab/notebook';
import type { Contents } from '@jupyterlab/services';
import { type HostedNotebook, restoreCell } from '../../host';
import { contentOf, ipynbContent, sameOutputs } from '../../notebook/ipynb/cell';
import { digest, knownCells, matchCells, sameVersion, type Version } from '../../reconcile';
import { sameJSON } from '../../script';
import { setContentsModel } from '../private';

/**
 * Keeps a plain `.ipynb` in step with its file. The journal merges the cells' text; this brings
 * in the outputs that changed on disk, and lets JupyterLab's own save follow without a dialog.
 */
export class IpynbFile {
  /** The file's cells by key, and its metadata, as last seen. */
  private cells = new Map<string, ICell>();

  private metadata: Record<string, unknown> = {};
  private outsideWrites: number | null = null;
  private pageEdits: Version;
  private revision: string | null;
  private catchingUp: Promise<void> = Promise.resolve();
  private saving: (() => void) | null = null;

  constructor(
    private readonly context: DocumentRegistry.IContext<INotebookModel>,
    private readonly notebook: HostedNotebook,
    private readonly contents: Contents.IManager
  ) {
    this.pageEdits = notebook.document.state.pageEdits;
    this.revision = context.contentsModel?.hash ?? null;
    this.remember(context.model.sharedModel.toJSON(), true);
    notebook.document.changed.connect(() => this.onChanged());
    context.saveState.connect((_, state) => this.onSaveState(state));

    const save = context.save.bind(context);
    context.save = async () => {
      // If this fails, JupyterLab's own check still guards the file.
      await notebook.document.refresh().catch(() => undefined);
      await this.catchingUp;
      return save();
    };
  }

  private onChanged(): void {
    const { attached, document } = this.notebook;
    if (!attached) return;
    const { file, outsideWrites } = document.replica.confirmed;
    // Edits from another tab, or from before a reload, are unsaved here too.
    const { pageEdits } = document.state;
    if (!sameVersion(pageEdits, this.pageEdits) && document.replica.hasPageEdits)
      this.context.model.dirty = true;
    this.pageEdits = pageEdits;
    const outside = outsideWrites !== this.outsideWrites;
    this.outsideWrites = outsideWrites;
    if (file.revision === this.revision || file.revision === null || file.problem) return;
    this.revision = file.revision;
    this.catchingUp = this.catchingUp.then(() => this.catchUp(outside)).catch(() => undefined);
  }

  private async catchUp(outside: boolean): Promise<void> {
    const { context, notebook } = this;
    const options = { type: 'notebook', content: outside, hash: true };
    const model = await this.contents.get(context.path, options);
    // Once the journal is at least as new as this version, it is safe to call it merged.
    await notebook.document.refresh();
    if (context.isDisposed || notebook.document.replica.confirmed.file.problem) return;
    if (outside) this.takeOutputs(model.content as INotebookContent);
    setContentsModel(context, model);
  }

  private takeOutputs(file: INotebookContent): void {
    const { surface, model, replayer } = this.notebook;
    const { cells, metadata } = this;
    const keys = this.remember(file, false);
    const shown = new Map(surface.model.cells.map(cell => [model.keyOf(cell.id), cell]));
    surface.writing(() => {
      file.cells.forEach((stored, at) => {
        const [key, cell] = [keys[at], shown.get(keys[at])];
        if (cell?.cell_type !== stored.cell_type || replayer.isRunning(cell.id)) return;
        const old = cells.get(key);
        if (!old || !sameOutputs(old, stored)) restoreCell(surface, cell, stored);
      });
      for (const [key, value] of Object.entries(file.metadata)) {
        if (value && !sameJSON(value, metadata[key])) surface.model.setMetadata(key, value);
      }
    }, false);
  }

  /** Take this as what the file holds, and give its cells' keys. */
  private remember({ cells, metadata }: INotebookContent, fromPage: boolean): string[] {
    const { model, document } = this.notebook;
    const disk = knownCells(document.state.disk);
    const keys = fromPage
      ? cells.map(cell => model.keyOf(cell.id as string))
      : matchCells(disk, cells.map(contentOf)).map(at => disk[at]?.id ?? '');
    this.cells = new Map(cells.map((cell, at) => [keys[at], cell]));
    this.metadata = metadata;
    return keys;
  }

  private onSaveState(state: DocumentRegistry.SaveState): void {
    const { document, replayer, outputs, surface } = this.notebook;
    if (state === 'started') {
      const content = surface.model.toJSON();
      const runs = replayer.storable();
      const { path } = this.context;
      document.perform({
        type: 'saving',
        digest: digest(content.cells.map(ipynbContent))
      });
      this.saving = () => {
        this.remember(content, true);
        if (path === this.context.path) outputs.markStored(runs);
      };
      return;
    }
    if (state === 'completed') this.saving?.();
    this.saving = null;
  }
}
