/** The outputs that a server has recorded and the output file does not have yet. */

import type { Address } from '../../client/address';
import type { Output } from '../../client/run/outputs';
import { type Replay, replayRun } from '../../client/run/replay';
import { type KnownCell, matchCells } from '../../reconcile';
import type { Run, RunCell } from '../../protocol';
import { isRecord, type NotebookCell, trimSource } from '../../script';

/** A cell's last execution, as the server recorded it. */
export interface Recorded {
  readonly run: Run;
  readonly cell: RunCell;
  readonly outputs: Output[];
}

/** A cell of the document: its `id` is the one that `cells` prints. */
interface Candidate extends KnownCell {
  readonly stored: NotebookCell | undefined;
}

export function isUnstored({ stored, fresh, cells }: Run): boolean {
  return !stored && !fresh && cells.some(isNotebookCell);
}

/** For each of `cells`, its last execution if that is newer than what is stored. Oldest run first. */
export async function recordedOutputs(
  server: Address,
  runs: readonly Run[],
  cells: readonly Candidate[]
): Promise<(Recorded | undefined)[]> {
  const first = runs.findIndex(isUnstored);
  const latest = new Map<number, { run: Run; position: number }>();
  // A later run that is stored counts too: only our own output file says when its cells ran.
  for (const run of first < 0 ? [] : runs.slice(first).filter(({ fresh }) => !fresh)) {
    placeCells(run.cells, cells).forEach((index, position) => {
      if (index >= 0) latest.set(index, { run, position });
    });
  }

  const replays = new Map<Run, Replay>();
  const recorded: (Recorded | undefined)[] = cells.map(() => undefined);
  for (const [index, { run, position }] of latest) {
    if (run.stored || ranAt(cells[index].stored) >= Date.parse(run.created)) continue;
    if (!replays.has(run)) replays.set(run, await replayRun(server, run));
    const { progress, outputs } = replays.get(run)!;
    recorded[index] = { run, cell: progress.run.cells[position], outputs: outputs.of(position) };
  }
  return recorded;
}

/** For each cell of a run, its index now, or -1. The file may have been edited since. */
export function placeCells(ran: readonly RunCell[], cells: readonly Candidate[]): number[] {
  if (!ran.some(isNotebookCell)) return [];
  const indexes = new Map<unknown, number>(cells.map(({ stored }, index) => [stored?.id, index]));
  cells.forEach(({ id }, index) => indexes.set(id, index));
  const known = ran.map(({ id, key, index, name, source }): KnownCell => {
    const text = trimSource(source);
    const inPlace = trimSource(cells[index ?? -1]?.source ?? '') === text ? index : null;
    const at = indexes.get(id) ?? indexes.get(key) ?? inPlace;
    return { id: cells[at ?? -1]?.id, type: 'code', source: text, metadata: { name } };
  });
  return matchCells([], known, cells).map((index, position) =>
    isNotebookCell(ran[position]) && cells[index]?.type === 'code' ? index : -1
  );
}

/** False for the code of `exec`. */
export function isNotebookCell({ key, index }: RunCell): boolean {
  return key !== null || index !== null;
}

/** When the run that made a stored cell's outputs was created; NaN if the file does not say. */
function ranAt(stored: NotebookCell | undefined): number {
  const note = stored?.metadata.jupyter_bridge;
  return isRecord(note) ? Date.parse(String(note.ran)) : NaN;
}
