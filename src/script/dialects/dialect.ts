import type { Cell, CellType } from '../cell';
import type { DialectName } from '../script';
import type { Options } from '../syntax/options';
import type { Syntax } from '../syntax/syntax';

export interface Marker {
  /** The line up to its options, such as `#%%` or `# In[3]:`, which outlives a change to them. */
  readonly stem: string;
  readonly options: Options;
  /** The line is a marker only in some places. */
  readonly doubtful?: boolean;
  /** Text that the marker adds to the start of the source. */
  readonly opening?: string;
}

/**
 * The lines of one cell, as indexes: a separator from `start`, the marker from `own`, the body
 * and the blank lines around it from `from`, a closing marker from `to`, and more blank lines up
 * to `end`. Any part may be empty.
 */
export interface Span {
  readonly dialect: Dialect;
  readonly start: number;
  readonly own: number;
  readonly from: number;
  readonly to: number;
  readonly end: number;
  readonly marker?: Marker;
  /** The cell's type unless its marker names one. */
  readonly implied?: CellType;
}

/** One way to mark where cells start. How their bodies are written is common to all. */
export interface Dialect {
  readonly name: DialectName;

  /** The marker that a comment line is, if any. `text` is what follows its sign and spaces. */
  marker(line: string, text: string, syntax: Syntax): Marker | undefined;

  /** The marker lines that say `options`, like `old` in whatever those leave open. */
  head(options: Options, syntax: Syntax, old?: Marker): string[];

  /** Find the cells in the lines from one marker to the next, where there may be several. */
  divide?(span: Span, lines: readonly string[], syntax: Syntax): Span[];

  /** Whether a comment other than a marker has a meaning in this dialect's cells. */
  reserves?(text: string, syntax: Syntax): boolean;

  /** Whether a cell without metadata is usually written with no marker. */
  implicit?(cell: Cell): boolean;

  /** The lines that stand between two cells, before the second one's marker. */
  separator?(syntax: Syntax): string[];

  /** The line that ends a marked cell. */
  closer?(syntax: Syntax): string;

  /** The usual number of blank lines after a marker, and after a code cell. */
  readonly spacing: readonly [afterMarker: number, afterCode: number];

  /** Whether Jupytext reads this dialect, and so expects `%%bash` as `language="bash"`. */
  readonly jupytext?: boolean;

  /** Whether markdown and magics are written as `# MAGIC` lines. */
  readonly magicLines?: boolean;
}

/** A cell that has no marker. */
export function unmarked(dialect: Dialect, start: number, end: number, implied?: CellType): Span {
  return { dialect, start, own: start, from: start, to: end, end, implied };
}

/** The line up to `length` characters into its comment text. */
export function stemOf(line: string, text: string, length: number): string {
  return line.slice(0, line.length - text.length + length);
}

export function markerLine(stem: string, options: string): string {
  return options ? `${stem} ${options}` : stem;
}
