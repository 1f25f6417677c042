/** Rewriting IPython's tracebacks, which count lines from each cell, to the script's lines. */

import type { Run } from '../../protocol';
import { firstCodeLine } from '../run-cells';
import { stripColour } from './ansi';
import type { KernelError } from './fold';

export interface ScriptError extends KernelError {
  /** The innermost line of the script that was involved, else the cell's first; null if unknown. */
  line: number | null;
}

/** IPython colours the words and numbers of a heading one by one. */
const C = '(?:\\x1b\\[[\\d;]*m)*';
const CELL_FRAME = new RegExp(`^${C}([ |]*)${C}Cell${C} ${C}In ?\\[(\\d+)\\]${C}, line (\\d+)`);
/** The names under which `%%time`, `%%timeit` and `%%prun` compile the rest of their cell. */
const BODY_FRAME = new RegExp(
  `^${C}( *)${C}File${C} ${C}<(?:timed \\w+|magic-timeit|unknown|string)>${C}:(\\d+)`
);
const GUTTER = new RegExp(`^((?:${C}[ >-])*${C})(\\d+)`);
const GUTTER_WIDTH = 7;
const NO_SOURCE = 'Could not get source';
const SYNTAX_ERRORS = ['SyntaxError', 'IndentationError', 'TabError'];

/** `error` was raised by the run's cell at position `cell`. `file` is the script's name to show. */
export function inScript(
  error: KernelError,
  { cells, lines }: Pick<Run, 'cells' | 'lines'>,
  cell: number,
  file: string
): ScriptError {
  const raiser = cells[cell];
  const start = raiser ? codeStart(raiser) : null;
  if (start === null) return { ...error, line: null };
  const magic = /^\s*%%(\w+)/.exec(raiser.source)?.[1];
  const starts = new Map(Object.entries(lines).map(([count, line]) => [Number(count), line]));
  for (const other of cells) {
    const line = codeStart(other);
    if (other.execution_count !== null && line !== null) starts.set(other.execution_count, line);
  }
  if (magic === 'capture' && raiser.execution_count !== null) {
    // It runs its body as a cell of its own. IPython 9 gives that the next count, and 8 the same.
    const next = raiser.execution_count + 1;
    const isNext = error.traceback.some(frame => CELL_FRAME.exec(frame)?.[2] === `${next}`);
    starts.set(isNext || error.ename === 'UsageError' ? next : next - 1, start + 1);
  }

  let line = start;
  /** What turns a line of the frame rewritten last into a line of the script. */
  let offset: number | undefined;
  /** Whether the next frame of compiled text is the body of this cell's magic. */
  let inMagic = false;
  /** Whether the frames are now those of an exception group's members. */
  let inMember = false;
  const traceback = error.traceback.map(frame => {
    inMember ||= /^ *\+-\+-+ 1 -+$/.test(frame);
    const inCell = CELL_FRAME.exec(frame);
    const inBody = inMagic ? BODY_FRAME.exec(frame) : null;
    const match = inCell ?? inBody;
    const first = inCell ? starts.get(Number(inCell[2])) : start + 1;
    if (!match || first === undefined) return frame;
    inMagic = !!magic && !!inCell && Number(inCell[2]) === raiser.execution_count;
    offset = first - 1;
    const number = Number(match.at(-1)) + offset;
    if (!inMember) line = number;
    const [rest, ...source] = frame.slice(match[0].length).split('\n');
    // The terse frames, of syntax errors and `%xmode Plain`, are indented and have no gutter.
    const indent = match[1];
    const body = source
      .filter(row => !inBody || !row.includes(NO_SOURCE))
      .map(row => (indent ? row : shiftGutter(row, first - 1)));
    return [`${indent}File ${file}:${number}${rest}`, ...body].join('\n');
  });

  if (offset === undefined || !SYNTAX_ERRORS.includes(error.ename)) {
    return { ...error, traceback, line };
  }
  // The message of a syntax error cites lines too, and `evalue` ends in the cell's own position.
  const by = offset;
  const cite = (text: string) =>
    text.replace(/\b((?:on|at) line )(\d+)(?=[^\n]*\n*$)/g, (_, words, n) => `${words}${+n + by}`);
  const own = /^(.*) \((?:\d+\.py|<[^>]*>), line \d+\)$/s.exec(error.evalue);
  return own
    ? {
        ...error,
        evalue: cite(own[1]),
        traceback: traceback.with(-1, cite(traceback.at(-1)!)),
        line
      }
    : { ...error, traceback, line };
}

/** The one line by which editors find an error: `path:line: Name: message`. */
export function errorLine(file: string, { line, ename, evalue }: ScriptError): string {
  const message = stripColour(evalue)
    .trim()
    .split(/[\r\n]/)[0];
  return [line === null ? file : `${file}:${line}`, ename, message].filter(Boolean).join(': ');
}

function codeStart({ source, source_line }: Run['cells'][number]): number | null {
  return source_line === null ? null : firstCodeLine(source, source_line);
}

function shiftGutter(row: string, offset: number): string {
  const match = GUTTER.exec(row);
  if (!match || stripColour(match[0]).length !== GUTTER_WIDTH) return row;
  const [whole, margin, number] = match;
  const shifted = `${Number(number) + offset}`;
  const gutter = margin.includes('>')
    ? `> ${shifted}`.padStart(GUTTER_WIDTH, '-')
    : shifted.padStart(GUTTER_WIDTH);
  return margin.replace(/[ >-]/g, '') + gutter + row.slice(whole.length);
}
