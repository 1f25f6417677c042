/**
 * A notebook is a file's text read as cells. Its format is the only thing that knows whether that
 * file is a script, a Markdown document or an `.ipynb`.
 */

import type { ReadSettings } from '../protocol';
import type { KnownCell } from '../reconcile';
import type { Cell, Encoding, Language, Metadata, Script, ScriptCell } from '../script';
import type { CellFields, CellJson } from './ipynb/cell';

/** A cell as its file has it. Only a script's cells have lines. */
export interface NotebookCell extends KnownCell, Partial<Omit<ScriptCell, keyof Cell>> {
  /** The cell in nbformat, with its outputs and attachments, if the file holds those. */
  readonly json?: CellJson;
}

export interface Notebook {
  readonly format: NotebookFormat;
  readonly path: string;
  readonly text: string;
  readonly metadata: Metadata;
  readonly cells: readonly NotebookCell[];
  /** The cells as the merge compares them, without what running or folding changes. */
  readonly content: readonly KnownCell[];
  readonly language: Language | undefined;
  /** How its cells are marked; null for a format that has no markers. */
  readonly dialect: Script['dialect'] | null;
  /** Those that it was read with. */
  readonly settings?: ReadSettings;
  /** False for a plain script, which may be a module rather than a notebook. */
  readonly marked: boolean;
  /** The whole file in nbformat, if it is that. */
  readonly json?: CellJson;
}

/** A notebook in a format that holds no outputs. Its cells are runs of lines. */
export interface TextNotebook extends Notebook {
  readonly cells: readonly ScriptCell[];
}

/** A notebook that was read from a file's bytes. */
export interface NotebookFile<Bytes extends Uint8Array = Uint8Array> extends Notebook {
  readonly bytes: Bytes;
  readonly encoding: Encoding;
}

/** A cell to write. */
export interface CellDraft extends Cell {
  /** The cell of the old text that this one continues, and whose spelling it keeps. */
  readonly origin?: NotebookCell;
  /** What replaces the origin's id, outputs and so on, in a format that holds them. */
  readonly fields?: CellFields;
}

/** The `.ipynb` that holds a notebook's outputs. `own` is false for a pair, which is the user's. */
export interface OutputsPlace {
  path: string;
  own: boolean;
}

export interface NotebookFormat {
  /** Whether the file holds its own outputs. Such a file is JSON, and is never merged as lines. */
  readonly holdsOutputs: boolean;
  readonly maxBytes: number;
  decode(bytes: Uint8Array): { text: string; encoding: Encoding };
  encode(text: string, encoding: Encoding): Uint8Array;
  read(text: string, path: string, settings?: ReadSettings): Notebook;
  /** The text of `base` with these cells. What they share with their origins keeps its bytes. */
  write(cells: readonly CellDraft[], base: Notebook): string;
  /** The index of the cell that holds a line, counted from 1. */
  indexAtLine(notebook: Notebook, line: number): number;
  /** Of a cell's metadata in a tab, what belongs in the file. `known` is what the file has. */
  contentMetadata(shown: Metadata, known: Metadata): Metadata;
  /** Null if the file holds its own outputs. */
  outputsPlace(notebook: Pick<Notebook, 'path' | 'metadata' | 'settings'>): OutputsPlace | null;
}
