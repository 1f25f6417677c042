import type { CellChange, ISharedCell, ISharedNotebook, NotebookChange } from '@jupyter/ydoc';
import type { ICell } from '@jupyterlab/nbformat';
import { Signal } from '@lumino/signaling';

import { holdsMore } from './stored';

export interface ChangeListener {
  /** Cells changed, through the user or not. */
  changed(): void;
  /** The user edited cells. */
  edited(): void;
  /** The user gave a cell outputs or attachments without running it. */
  filled(cell: ISharedCell): void;
  /** These cells are new objects, though they may only have moved. */
  inserted(ids: string[]): void;
  /** Whether the cell was in the notebook before this change. */
  knows(id: string): boolean;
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
    if (change.attachmentsChange && !this.ours) {
      this.later(() => this.listener.filled(cell as ISharedCell));
    }
  }

  private onModelChanged(_: unknown, { cellsChange }: NotebookChange): void {
    if (!cellsChange) return;
    const inserted = cellsChange.flatMap(delta => delta.insert ?? []);
    const pasted = this.ours ? [] : inserted.filter(({ id }) => !this.listener.knows(id));
    const ids = inserted.map(({ id }) => id);
    for (const cell of inserted) cell.changed.connect(this.onCellChanged, this);
    this.changed();
    this.later(() => {
      for (const cell of pasted) {
        if (!cell.isDisposed && holdsMore(cell.toJSON() as ICell)) this.listener.filled(cell);
      }
      this.listener.inserted(ids);
    });
  }

  private changed(): void {
    this.listener.changed();
    if (this.ours || this.editDue) return;
    this.editDue = true;
    this.later(() => {
      this.editDue = false;
      this.listener.edited();
    });
  }

  private later(task: () => void): void {
    queueMicrotask(() => this.disposed || task());
  }
}
