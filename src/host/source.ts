/** A notebook's text, script or `.ipynb`, read as cells. */

import { UUID } from '@lumino/coreutils';

import { type KnownCell, sameCell } from '../reconcile';
import {
  type Cell,
  cellIds,
  decodeScript,
  encodeScript,
  type Metadata,
  type Notebook,
  readNotebook,
  readScript,
  type Script,
  sha256,
  trimSource,
  writeNotebook,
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
  readonly metadata: Metadata;
  /** The cells' ids in the API. Without the file's revision, the text is taken as UTF-8. */
  ids(revision?: string | null): string[];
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

export function readText(text: string, path: string): Source {
  if (isNotebookPath(path)) {
    const notebook = readNotebook(text, path);
    const json = ({ cell, from }: PlacedCell): object => notebookCell(cell, notebook, from);
    return {
      cells: notebookCells(notebook.cells),
      script: null,
      metadata: notebook.metadata,
      ids: revision => cellIds(notebook.cells, revision ?? sha256(text)),
      write: cells => writeNotebook({ ...notebook.json, cells: cells.map(json) }, notebook)
    };
  }
  const script = readScript(text, path);
  return {
    cells: script.cells.map(({ type, source, metadata }) => ({ type, source, metadata })),
    script,
    metadata: script.metadata,
    ids: revision => cellIds(script.cells, revision ?? sha256(text)),
    write: cells =>
      writeScript(
        cells.map(({ cell, from }) => ({ ...cell, origin: script.cells[from ?? -1] })),
        script
      )
  };
}

/** A cell as JSON, with the id, outputs and attachments of the one that it continues. */
function notebookCell(cell: Cell, notebook: Notebook, from = -1): object {
  const old = notebook.cells[from] as Notebook['cells'][number] | undefined;
  if (old && sameCell(notebookCells([old])[0], cell)) return old.json;
  const blank = cell.type === 'code' ? { execution_count: null, outputs: [] } : {};
  const hasIds = Number(notebook.json.nbformat_minor) >= 5;
  return {
    ...(old?.type === cell.type ? old.json : blank),
    ...(hasIds ? { id: old?.id ?? UUID.uuid4() } : {}),
    cell_type: cell.type,
    metadata: cell.metadata,
    source: cell.source.split(/(?<=\n)/).filter(line => line)
  };
}

export function readFile(base64: string, path: string): FileSource {
  const bytes = fromBase64(base64);
  if (isNotebookPath(path)) {
    const source = readText(new TextDecoder().decode(bytes), path);
    return { ...source, encode: cells => toBase64(new TextEncoder().encode(source.write(cells))) };
  }
  const { text, encoding } = decodeScript(bytes);
  const source = readText(text, path);
  return { ...source, encode: cells => toBase64(encodeScript(source.write(cells), encoding)) };
}

/** The cells of `version`, placed in a source whose cells have `keys`. */
export function place(version: ReadonlyMap<string, Cell>, keys: Iterable<string>): PlacedCell[] {
  const indexes = new Map(Array.from(keys, (key, index) => [key, index]));
  return Array.from(version, ([key, cell]) => ({ cell, from: indexes.get(key) }));
}
