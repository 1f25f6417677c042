import type { CellChange, ISharedCell, ISharedNotebook, NotebookChange } from '@jupyter/ydoc';
import type { PartialJSONValue } from '@lumino/coreutils';
import { Signal } from '@lumino/signaling';
import { contentOf, hasOutputs } from '../../notebook/ipynb/cell';
import { cellName, withName } from '../../script';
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
    private readonly model: ISharedNotebook,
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
    // Before the change is captured.
    if (pasted.length) this.later(() => dropRepeatedNames(this.model, pasted));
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

/** JupyterLab gives both halves of a split cell its metadata, and so its name. The first keeps it. */
function dropRepeatedNames({ cells }: ISharedNotebook, added: readonly ISharedCell[]): void {
  const content = (cell: ISharedCell) => contentOf({ metadata: cell.getMetadata() });
  const repeats = cells.filter((cell, at) => {
    const name =
      at > 0 && (added.includes(cell) || added.includes(cells[at - 1])) && cellName(content(cell));
    return name && name === cellName(content(cells[at - 1]));
  });
  for (const cell of repeats) {
    const { metadata } = withName(content(cell), null, 'percent');
    for (const key of ['name', 'title', 'tags']) {
      if (metadata[key] === undefined) cell.deleteMetadata(key);
      else cell.setMetadata(key, metadata[key] as PartialJSONValue);
    }
  }
}
