import type { Cell } from './cell';
import type { Language } from './syntax/languages';

export const dialectNames = [
  'percent',
  'block',
  'prompt',
  'codecell',
  'databricks',
  'light'
] as const;

export type DialectName = (typeof dialectNames)[number];

/** The kinds of text notebook whose prose comes first. See `documents/block.ts`. */
export const documentDialects = [
  'markdown',
  'myst',
  'quarto',
  'rmarkdown',
  'sphinx',
  'spin'
] as const;

export type DocumentDialect = (typeof documentDialects)[number];

export function isDocumentDialect(name: string | null | undefined): name is DocumentDialect {
  return documentDialects.includes(name as DocumentDialect);
}

/** A cell and where it lies. Lines count from 1, and the ranges tile the file after its header. */
export interface ScriptCell extends Cell {
  /** The marker's line, if the cell has a marker. */
  readonly startLine: number;
  /** The last line before the next cell, blank lines included. */
  readonly endLine: number;
  /** The line that holds the first line of `source`; the others follow it one for one. */
  readonly sourceLine: number;
}

export interface Script {
  readonly text: string;
  readonly path: string;
  /** That of its first marker, in which new cells are written. */
  readonly dialect: DialectName | DocumentDialect;
  readonly language: Language;
  /** Notebook metadata from the header: `kernelspec`, `jupytext` and so on. */
  readonly metadata: Record<string, unknown>;
  /** Whether it has a cell marker, or a header that calls it a notebook. */
  readonly marked: boolean;
  readonly cells: readonly ScriptCell[];
}

/** A cell to write. */
export interface Draft extends Cell {
  /** The cell of the base script that this one continues, and whose layout it keeps. */
  readonly origin?: ScriptCell;
}
