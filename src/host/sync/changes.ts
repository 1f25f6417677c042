import type { CellChange, ISharedCell, ISharedNotebook, NotebookChange } from '@jupyter/ydoc';
import { Signal } from '@lumino/signaling';
import { hasOutputs } from '../../notebook/ipynb/cell';
import type { Document } from './document';

export interface ChangeListener {
  /** Cells changed, through the user or not. */
  cellsChanged(): void;
  /** Captures the user's edits. */
  readonly document: Pick<Document, 'capture'>;
  /** The user gave a cell outputs or attachments without running it. */
  share(cell: ISharedCell): void;
  /** The cell's outputs, count or trust may have changed, and not through us. */
  touch(id: string): void;
  /** These cells are new objects, which the kernel's messages do not reach even if they only moved. */
  recover(ids: string[]): void;
  /** Whether the cell was in the notebook before this change. */
  hasCell(id: string): boolean;
}

/**
 * Tells the user's changes to a model from our own. The listener hears of them after the whole
 * action, which may take several transactions, and without a timer, which a hidden tab delays.
 */
export class Changes {
  private ours = false;
  private editDue = false;
  private disposed = false;

  constructor(
    model: ISharedNotebook,
    private readonly listener: ChangeListener
  ) {
    model.changed.connect(this.onModelChanged, this);
    for (const cell of model.cells) cell.changed.connect(this.onCellChanged, this);
  }

  /** Make a change that is not the user's. */
  make(change: () => void): void {
    const { ours } = this;
    this.ours = true;
    try {
      change();
    } finally {
      this.ours = ours;
    }
  }

  dispose(): void {
    this.disposed = true;
    Signal.disconnectReceiver(this);
  }

  private onCellChanged(cell: unknown, change: CellChange): void {
    if (change.sourceChange ?? change.metadataChange) this.changed();
    const { outputsChange, streamOutputChange, executionCountChange, metadataChange } = change;
    const shows = outputsChange ?? streamOutputChange ?? executionCountChange;
    if (!this.ours && (shows ?? metadataChange?.has('trusted')))
      this.listener.touch((cell as ISharedCell).id);
    if (change.attachmentsChange && !this.ours) {
      this.later(() => this.listener.share(cell as ISharedCell));
    }
  }

  private onModelChanged(_: unknown, { cellsChange }: NotebookChange): void {
    if (!cellsChange) return;
    const inserted = cellsChange.flatMap(delta => delta.insert ?? []);
    const pasted = this.ours ? [] : inserted.filter(({ id }) => !this.listener.hasCell(id));
    const ids = inserted.map(({ id }) => id);
    for (const cell of inserted) cell.changed.connect(this.onCellChanged, this);
    this.changed();
    this.later(() => {
      for (const cell of pasted) {
        if (!cell.isDisposed && hasOutputs(cell.toJSON())) this.listener.share(cell);
      }
      this.listener.recover(ids);
    });
  }

  private changed(): void {
    this.listener.cellsChanged();
    if (this.ours || this.editDue) return;
    this.editDue = true;
    this.later(() => {
      this.editDue = false;
      this.listener.document.capture();
    });
  }

  private later(task: () => void): void {
    queueMicrotask(() => this.disposed || task());
  }
}
