/** Finding a run's cells, and its errors, in the editor's text. */

import { stripColour } from '../../notebook/outputs/ansi';
import type { Content } from '../../notebook/outputs/fold';
import type { RunProgress } from '../../notebook/outputs/progress';
import type { ScriptError } from '../../notebook/outputs/traceback';
import { matchRunCells } from '../../notebook/runs';
import type { RunCell } from '../../protocol';
import { type ScriptCell, trimSource } from '../../script';
import { followLines, type Snapshot } from '../documents/buffer';
import type { Failure } from './failures';
import { moduleFrames } from './modules';

/** Where a run lies in a text. Lines count from 1. */
export interface Placing {
  snapshot: Snapshot;
  /** The text's cell for each of the run's. */
  cellOf(cell: RunCell): ScriptCell | undefined;
  /** The first line of a selection that ran. */
  selection?: number;
  /** Replaces the run's `lines`, if those refer to another text. */
  lines?: Record<string, number>;
}

const MAX_MESSAGE = 2000;

/** For a run that carried this text. */
export function ownPlacing(snapshot: Snapshot, selection?: number): Placing {
  return { snapshot, selection, cellOf: ({ index }) => snapshot.script.cells[index ?? -1] };
}

/** For a run from the page or another client. `executed` has the code of each execution count. */
export function foreignPlacing(snapshot: Snapshot, executed: ReadonlyMap<number, string>): Placing {
  const { cells } = snapshot.script;
  const bySource = new Map(cells.filter(c => c.type === 'code').map(c => [c.source, c]));
  const lines: Record<string, number> = {};
  for (const [count, source] of executed) {
    const cell = bySource.get(trimSource(source));
    if (cell) lines[count] = cell.sourceLine;
  }
  const cellOf = (ran: RunCell): ScriptCell | undefined => cells[matchRunCells([ran], cells)[0]];
  return { snapshot, cellOf, lines };
}

/** The error of the run's cell at `position`, with its traceback in the text's lines. */
export function placedError(
  progress: RunProgress,
  placing: Placing,
  position: number,
  content?: Content
): ScriptError {
  const { run } = progress;
  const cells = run.cells.map(cell => ({
    ...cell,
    source_line: placing.selection ?? placing.cellOf(cell)?.sourceLine ?? null
  }));
  progress.run = { ...run, cells, lines: placing.lines ?? run.lines };
  return progress.errorOf(position, content);
}

/** Null if the cell that raised is not in the text. */
export function placeFailure(
  progress: RunProgress,
  placing: Placing,
  position: number
): Failure | null {
  const { line, ename, evalue, traceback } = placedError(progress, placing, position);
  if (line === null) return null;
  const heading = `File ${progress.file}:`;
  const frames = traceback
    .map(frame => frame.trimStart())
    .filter(frame => frame.startsWith(heading))
    .map(frame => parseInt(frame.slice(heading.length)));
  const ran = progress.run.cells[position];
  return {
    snapshot: placing.snapshot,
    frames: [...frames, line].map(withoutPageEdits(ran, placing.cellOf(ran))).map(at => at - 1),
    modules: moduleFrames(traceback, progress.file),
    name: ename,
    message: stripColour(evalue).trim().slice(0, MAX_MESSAGE),
    passing: placing.selection !== undefined
  };
}

/** What ran may have had lines that were typed in the page, and that the editor lacks. */
function withoutPageEdits(ran: RunCell, cell?: ScriptCell): (line: number) => number {
  if (!cell || cell.source === ran.source) return line => line;
  const lines = ran.source.split('\n');
  const follow = followLines(lines, cell.source.split('\n'));
  return line => {
    const offset = line - cell.sourceLine;
    return offset in lines ? cell.sourceLine + (follow(offset) ?? 0) : line;
  };
}
