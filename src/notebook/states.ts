/** The one rule for a code cell's status, which is how it ran, and its state, which is how it stands. */

import type { ExecutionHistory } from '../dataflow';
import type { CellStateInfo, CellStatus, Run } from '../protocol';
import { type Cell, hasTag, isRecord, type Language, trimSource } from '../script';
import type { Output } from './outputs/fold';
import { isPending } from './run-cells';

/** A run, with the key of the notebook's cell for each of its own. */
export interface PlacedRun {
  readonly run: Run;
  readonly keys: readonly (string | undefined)[];
}

/**
 * The status of a cell that is not in a run's record. `entry` holds the verdict that its run gave
 * it. Without one, it ran elsewhere, and only its outputs tell.
 */
export function storedStatus(
  cell: Pick<Cell, 'metadata'>,
  outputs: readonly Output[],
  count: number | null,
  entry?: unknown
): CellStatus | 'never_run' {
  if (!outputs.length && count === null) return 'never_run';
  if (isRecord(entry) && typeof entry.failed === 'boolean') return entry.failed ? 'error' : 'ok';
  const errors = outputs.flatMap(output => (output.output_type === 'error' ? output.ename : []));
  const isExpected = (name: string) =>
    hasTag(cell, 'raises-exception') && name !== 'KeyboardInterrupt' && name !== 'DeadKernelError';
  return errors.every(isExpected) ? 'ok' : 'error';
}

/** Take a run's finished cells into `history`. */
export function recordRun(
  history: ExecutionHistory,
  { run, keys }: PlacedRun,
  language?: Language
): void {
  if (!history.lacks(run)) return;
  run.cells.forEach(
    ({ status }, at) => isPending(status) || history.add(run, at, keys[at], language)
  );
}

/** By key, the cells that these runs have yet to finish. */
export function busyCells(
  runs: Iterable<PlacedRun>
): Map<string | undefined, 'queued' | 'running'> {
  const busy = new Map<string | undefined, 'queued' | 'running'>();
  for (const { run, keys } of runs) {
    run.cells.forEach(({ status }, at) => {
      if (isPending(status) && busy.get(keys[at]) !== 'running') busy.set(keys[at], status);
    });
  }
  return busy;
}

/**
 * `assessed` is what the history says of the cell. `ranAs` is the source with which it was stored,
 * if it shows signs of a run.
 */
export function cellState(
  assessed: CellStateInfo,
  busy: 'queued' | 'running' | undefined,
  source: string,
  ranAs: string | undefined
): CellStateInfo {
  if (busy) return { state: busy, stale: false, seconds: assessed.seconds };
  if (assessed.state !== 'never_run' || ranAs === undefined) return assessed;
  // It was run without us, so only its text can be compared.
  return { state: 'earlier_kernel', stale: trimSource(ranAs) !== trimSource(source) };
}

/** Why an output is stale, with cells by their indexes. */
export function staleReason({ state, input }: CellStateInfo): string {
  if (!input) return state.replace('_', ' ');
  const { name, cell } = input;
  if (input.file && cell === null) return `${name} changed`;
  if (name === '*')
    return cell === null ? 'a cell that it relied on is gone' : `cell ${cell} changed`;
  return cell === null ? `${name} is no longer defined` : `${name} changed in cell ${cell}`;
}
