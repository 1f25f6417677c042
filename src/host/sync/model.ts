import type { ISharedCell, SharedCell } from '@jupyter/ydoc';
import type { PartialJSONValue } from '@lumino/coreutils';
import type { NotebookFormat } from '../../notebook/format';
import { modelMetadata } from '../../notebook/metadata';
import { diff, isEmpty, textEdits, type Version } from '../../reconcile';
import { type Cell, sameCell, sameJSON, trimSource } from '../../script';
import { RemovedCells } from '../outputs/removed';
import type { Surface } from '../surface';
import type { CellModel } from './replica';

export interface ModelOwner {
  readonly surface: Pick<Surface, 'model'>;
  readonly format: NotebookFormat;
  /** Make a change that is not the user's. `rebuilt` says that cells come, go or move. */
  write(change: () => void, rebuilt: boolean): void;
  /** The model has been brought from one version to the other. */
  written(before: Version, version: Version): void;
}

/** A shared notebook model, read as a version and brought to another by the smallest edits. */
export class SharedModel implements CellModel {
  private readonly removed = new RemovedCells();
  /** The version last read or written. */
  private shown: Version;
  /** A cell's key is its id in the model, unless these say otherwise. */
  private keys = new Map<string, string>();
  private ids = new Map<string, string>();
  /** Model cells that are unchanged since their content was read. */
  private readonly contents = new WeakMap<ISharedCell, Cell>();
  private readonly modelIds = new WeakMap<ISharedCell, string>();
  private readonly watched = new WeakSet<ISharedCell>();

  /** `cells` is the content of the model's cells, as the file has it. */
  constructor(
    private readonly owner: ModelOwner,
    cells: readonly Cell[]
  ) {
    const { model } = owner.surface;
    this.shown = new Map(model.cells.slice(0, cells.length).map((cell, i) => [cell.id, cells[i]]));
  }

  keyOf(id: string): string {
    return this.keys.get(id) ?? id;
  }

  idOf(key: string): string {
    return this.ids.get(key) ?? key;
  }

  read(): Version {
    const entries = this.entries().map(([key, cell]) => [key, this.content(key, cell)] as const);
    // Shift+Enter on the last cell adds a blank one, and running cells must not write a script.
    while (!this.owner.format.holdsOutputs && entries.length) {
      const [key, { source, metadata }] = entries[entries.length - 1];
      if (source || Object.keys(metadata).length || this.shown.has(key)) break;
      entries.pop();
    }
    return (this.shown = new Map(entries));
  }

  write(version: Version): void {
    const before = this.shown;
    const change = diff(before, version);
    this.shown = version;
    if (isEmpty(change)) return;

    const { model } = this.owner.surface;
    const cells = new Map(this.entries());
    // The model has no move and no change of type: such a cell is taken out and put in again.
    const replaced = new Set(change.moved);
    for (const { key, before, after } of change.cells) {
      if (before?.type !== after?.type) replaced.add(key);
    }
    // A notebook always has a cell; the blank one of an empty script gives way to real ones.
    if (!before.size) for (const key of cells.keys()) replaced.add(key);

    const write = (): void => {
      for (const { key, before, after } of change.cells) {
        if (before && after) updateCell(cells.get(key)!, before, after);
      }
      if (replaced.size) this.replace(cells, replaced, version);
    };
    // Outside the undo history, so that undo takes back only what the user typed.
    this.owner.write(() => model.transact(write, false), replaced.size > 0);
    const written = new Set([...change.cells.map(({ key }) => key), ...replaced]);
    for (const [key, cell] of replaced.size ? this.entries() : cells) {
      if (written.has(key) && version.has(key)) this.remember(cell, version.get(key)!);
    }
    this.owner.written(before, version);
  }

  rekey(keys: ReadonlyMap<string, string>): void {
    const pairs = this.entries().map(([key, cell]) => [cell.id, keys.get(key) ?? key] as const);
    this.keys = new Map(pairs);
    this.ids = new Map(pairs.map(([id, key]) => [key, id]));
    this.shown = new Map(Array.from(this.shown, ([key, cell]) => [keys.get(key) ?? key, cell]));
  }

  /** The model's cells by key. A cell that repeats another's id gets a key of its own. */
  private entries(): [string, ISharedCell][] {
    const seen = new Set<string>();
    return this.owner.surface.model.cells.map(cell => {
      // Reading an id from the shared model is slow enough to show in a long notebook.
      const id = this.modelIds.get(cell) ?? this.modelIds.set(cell, cell.id).get(cell)!;
      let key = this.keyOf(id);
      while (seen.has(key)) key += '-';
      seen.add(key);
      return [key, cell];
    });
  }

  private content(key: string, cell: ISharedCell): Cell {
    const cached = this.contents.get(cell);
    if (cached) return cached;
    const known = this.shown.get(key);
    const content = {
      type: cell.cell_type as Cell['type'],
      source: trimSource(cell.getSource()),
      metadata: this.owner.format.contentMetadata(cell.getMetadata(), known?.metadata ?? {})
    };
    return this.remember(cell, known && sameCell(known, content) ? known : content);
  }

  private remember(cell: ISharedCell, content: Cell): Cell {
    if (!this.watched.has(cell)) {
      this.watched.add(cell);
      cell.changed.connect(() => this.contents.delete(cell));
    }
    this.contents.set(cell, content);
    return content;
  }

  private replace(cells: Map<string, ISharedCell>, keys: Set<string>, version: Version): void {
    const { model } = this.owner.surface;
    const olds = new Map<string, SharedCell.Cell>();
    for (const key of keys) {
      if (cells.has(key)) olds.set(key, cells.get(key)!.toJSON() as SharedCell.Cell);
    }
    for (const [key, old] of olds) if (!version.has(key)) this.removed.add(old);
    const added = [...version].filter(([key]) => keys.has(key) && !olds.has(key));
    const present = new Set(model.cells.map(cell => cell.id));
    this.removed.claim(added.map(([, cell]) => cell)).forEach((old, at) => {
      const id = old?.id as string;
      if (!old || present.has(id)) return;
      const [key] = added[at];
      olds.set(key, old);
      this.ids.delete(this.keyOf(id));
      this.keys.set(id, key);
      this.ids.set(key, id);
    });

    for (const [from, run] of runs([...cells.keys()], keys).reverse()) {
      model.deleteCellRange(from, from + run.length);
    }
    for (const [from, run] of runs([...version.keys()], keys)) {
      const made = run.map(key => newCell(this.idOf(key), version.get(key)!, olds.get(key)));
      model.insertCells(from, made);
    }
  }
}

/** The stretches of `order` that are in `chosen`, each with its first index. */
function runs(order: readonly string[], chosen: ReadonlySet<string>): [number, string[]][] {
  const result: [number, string[]][] = [];
  order.forEach((key, at) => {
    if (!chosen.has(key)) return;
    if (at && chosen.has(order[at - 1])) result[result.length - 1][1].push(key);
    else result.push([at, [key]]);
  });
  return result;
}

/** A model cell with this content, and the outputs or attachments of the `old` one. */
export function newCell(id: string, cell: Cell, old?: SharedCell.Cell): SharedCell.Cell {
  const metadata = { ...old?.metadata, ...modelMetadata(cell.metadata) };
  return { ...old, id, cell_type: cell.type, source: cell.source, metadata } as SharedCell.Cell;
}

function updateCell(cell: ISharedCell, before: Cell, after: Cell): void {
  if (before.source !== after.source) {
    // Blank lines at the edges are no content, but the user's cursor may be on one.
    const text = cell.getSource();
    const offset = text.indexOf(before.source);
    const edits = textEdits(before.source || text, after.source);
    for (const { from, to, insert } of edits) cell.updateSource(offset + from, offset + to, insert);
  }
  const [was, is] = [before, after].map(({ metadata }) => modelMetadata(metadata));
  for (const key of Object.keys({ ...was, ...is })) {
    const value = is[key];
    if (value === undefined) cell.deleteMetadata(key);
    else if (!sameJSON(value, was[key])) cell.setMetadata(key, value as PartialJSONValue);
  }
}
