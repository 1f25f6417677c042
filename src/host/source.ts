/** A notebook's text, script or `.ipynb`, read as cells. */

import type { KnownCell } from '../reconcile';
import {
  type Cell,
  cellIds,
  decodeScript,
  encodeScript,
  readNotebook,
  readScript,
  type Script,
  sha256,
  trimSource,
  writeScript
} from '../script';
import { fromBase64, toBase64 } from './base64';
import { withoutVolatile } from './metadata';

/** A cell to write, with the index in the source of the cell that it continues. */
export interface PlacedCell {
  readonly cell: Cell;
  readonly from: number | undefined;
}

export interface Source {
  readonly cells: readonly KnownCell[];
  /** Null for an `.ipynb`. */
  readonly script: Script | null;
  /** The cells' ids in the API. */
  ids(): string[];
  /** This text with its cells replaced. */
  write(cells: readonly PlacedCell[]): string;
}

export interface FileSource extends Source {
  /** As `write`, in the file's encoding and in base64. */
  encode(cells: readonly PlacedCell[]): string;
}

export function isNotebookPath(path: string): boolean {
  return path.toLowerCase().endsWith('.ipynb');
}

/** The content of an `.ipynb`'s cells, as the merge sees it. */
export function notebookCells(cells: readonly KnownCell[]): KnownCell[] {
  return cells.map(({ id, type, source, metadata }) => ({
    id,
    type,
    source: trimSource(source),
    metadata: withoutVolatile(metadata)
  }));
}

export function readText(text: string, path: string, bytes?: Uint8Array): Source {
  const revision = (): string => sha256(bytes ?? text);
  if (isNotebookPath(path)) {
    const notebook = readNotebook(text, path);
    return {
      cells: notebookCells(notebook.cells),
      script: null,
      ids: () => cellIds(notebook.cells, revision()),
      write: () => text
    };
  }
  const script = readScript(text, path);
  return {
    cells: script.cells.map(({ type, source, metadata }) => ({ type, source, metadata })),
    script,
    ids: () => cellIds(script.cells, revision()),
    write: cells =>
      writeScript(
        cells.map(({ cell, from }) => ({ ...cell, origin: script.cells[from ?? -1] })),
        script
      )
  };
}

export function readFile(base64: string, path: string): FileSource {
  const bytes = fromBase64(base64);
  if (isNotebookPath(path)) {
    const source = readText(new TextDecoder().decode(bytes), path, bytes);
    return { ...source, encode: cells => toBase64(new TextEncoder().encode(source.write(cells))) };
  }
  const { text, encoding } = decodeScript(bytes);
  const source = readText(text, path, bytes);
  return { ...source, encode: cells => toBase64(encodeScript(source.write(cells), encoding)) };
}

/** The cells of `version`, placed in a source whose cells have `keys`. */
export function place(version: ReadonlyMap<string, Cell>, keys: Iterable<string>): PlacedCell[] {
  const indexes = new Map(Array.from(keys, (key, index) => [key, index]));
  return Array.from(version, ([key, cell]) => ({ cell, from: indexes.get(key) }));
}
