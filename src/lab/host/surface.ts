import type { ISharedNotebook } from '@jupyter/ydoc';
import { type Cell, CodeCell, type ICodeCellModel } from '@jupyterlab/cells';
import type { DocumentRegistry } from '@jupyterlab/docregistry';
import { type INotebookModel, type NotebookPanel } from '@jupyterlab/notebook';
import type { Kernel, KernelMessage } from '@jupyterlab/services';
import type { Surface } from '../../host';
import { removePrompts, showPrompt, submitPrompt } from '../private';
import type { ISettings } from '../tokens';
import { ensureKernel, isChanging } from './kernel';
import { activate, isTypingIn, keepingPlace, scrollTo } from './scrolling';
import { runCells } from './skipping';

/** A document in this tab, and the panels that show it. */
export class PanelSurface implements Surface {
  readonly model: ISharedNotebook;
  readonly hearsKernel = true;
  private codeCells: Map<string, ICodeCellModel> | null = null;

  constructor(
    private readonly context: DocumentRegistry.IContext<INotebookModel>,
    private readonly panels: () => NotebookPanel[],
    private readonly bringToFront: (panel: NotebookPanel) => void,
    private readonly settings: ISettings
  ) {
    this.model = context.model.sharedModel;
    context.model.cells.changed.connect(() => (this.codeCells = null));
  }

  get collaborative(): boolean {
    return this.context.model.collaborative ?? false;
  }

  get kernel(): Kernel.IKernelConnection | null {
    return this.context.sessionContext.session?.kernel ?? null;
  }

  get isChangingKernel(): boolean {
    return isChanging(this.context.sessionContext);
  }

  codeCell(id: string): ICodeCellModel | undefined {
    this.codeCells ??= new Map(
      [...this.context.model.cells]
        .filter(cell => cell.type === 'code')
        .map(cell => [cell.id, cell as ICodeCellModel])
    );
    return this.codeCells.get(id);
  }

  writing(write: () => void, rebuilt: boolean): void {
    const { model } = this.context;
    const { dirty } = model;
    const panels = rebuilt ? this.panels() : [];
    panels.reduce((inner, panel) => () => keepingPlace(panel.content, inner), write)();
    if (!this.collaborative) model.dirty = dirty;
  }

  startKernel(choose: () => Promise<string>, replace: boolean): Promise<void> {
    return ensureKernel(this.context, choose, replace);
  }

  restartKernel(): Promise<void> {
    return this.context.sessionContext.restartKernel();
  }

  shutdownKernel(): Promise<void> {
    return this.context.sessionContext.shutdown();
  }

  run(ids: readonly string[]): void {
    const { sessionContext } = this.context;
    const [panel] = this.panels();
    const notebook = panel.content;
    const widgets = new Map(notebook.widgets.map(cell => [cell.model.id, cell]));
    const cells = ids.map(id => widgets.get(id)!);
    if (!cells.length) return;
    if (!panel.isVisible) this.bringToFront(panel);
    const typing = isTypingIn(notebook);
    if (this.settings.scrollToOutput) {
      activate(notebook, cells[cells.length - 1]);
      if (!typing) scrollTo(notebook, cells[0], 'output');
    }
    // How the cells ended is in the run's record.
    runCells(notebook, cells, sessionContext).catch(() => undefined);
    // Running leaves edit mode, where the user's next keys would be taken as shortcuts.
    if (typing) notebook.mode = 'edit';
  }

  answer(id: string, value: string): boolean {
    return this.widgets(id).some(
      ([, cell]) => cell instanceof CodeCell && submitPrompt(cell, value)
    );
  }

  ask(id: string, request: KernelMessage.IInputRequestMsg): void {
    for (const [, cell] of this.widgets(id).slice(0, 1)) {
      if (cell instanceof CodeCell) showPrompt(cell, request, this.kernel!);
    }
  }

  withdraw(id: string): void {
    for (const [, cell] of this.widgets(id)) if (cell instanceof CodeCell) removePrompts(cell);
  }

  release(id: string): void {
    for (const [, cell] of this.widgets(id)) {
      const future = cell instanceof CodeCell ? cell.outputArea.future : null;
      // Not disposed: it may still have an `input()` to show, and would reset the prompt.
      if (future && !future.isDisposed) future.onIOPub = () => undefined;
    }
  }

  reveal(id: string, part: 'source' | 'output', activating: boolean): void {
    if (part === 'output' && !this.settings.scrollToOutput) return;
    for (const [{ content }, cell] of this.widgets(id).slice(0, 1)) {
      if (activating) activate(content, cell);
      scrollTo(content, cell, part);
    }
  }

  private widgets(id: string): [NotebookPanel, Cell][] {
    return this.panels().flatMap(panel =>
      panel.content.widgets
        .filter(cell => cell.model.id === id)
        .map(cell => [panel, cell] as [NotebookPanel, Cell])
    );
  }
}
