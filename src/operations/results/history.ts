/** A cell's earlier results. */

import { type LocalNotebook, withIds } from '../../client/fs/notebooks';
import { asArgument } from '../../client/shell';
import { changedLines } from '../../notebook/archive';
import { storedOutputs } from '../../notebook/ipynb/cell';
import { chosenCells } from '../../notebook/selection';
import { storedStatus } from '../../notebook/states';
import { BridgeError, type ResultInfo, secondsTaken } from '../../protocol';
import { counted, usage } from '../context';
import { type CellResult, type Results, resultsBefore } from './read';

export interface CellChoice {
  cell?: string[];
  line?: number;
}

export function chosenIndexes(document: LocalNotebook, { cell, line }: CellChoice): number[] {
  return line
    ? [document.format.indexAtLine(document, line)]
    : chosenCells(withIds(document), cell);
}

/** `what` is the command or flag that needs a single cell. */
export function oneIndex(document: LocalNotebook, choice: CellChoice, what: string): number {
  const chosen = (choice.cell ?? choice.line) ? chosenIndexes(document, choice) : [];
  if (chosen.length === 1) return chosen[0];
  throw usage(`${what} is for one cell.`, 'Name it with --cell SPEC or --line N.');
}

export interface HistoryEntry {
  /** For `show --back`. The result that the cell shows has 0. */
  back: number;
  time: string | null;
  duration: number | null;
  status: 'ok' | 'error';
  execution_count: number | null;
  source: string;
  /** The lines that differ from the source of the result before it, each after `+` or `-`. */
  change: string[] | null;
}

export function cellHistory(results: Results, index: number): HistoryEntry[] {
  const shown = results.cells[index].result;
  const numbered = [shown, ...resultsBefore(results, index)];
  const inOrder = results.found?.archive.results.filter(r => !r.cleared && numbered.includes(r));
  return numbered.flatMap((result, back) => {
    if (result?.type !== 'code' || result.cleared) return [];
    const previous = inOrder![inOrder!.indexOf(result) - 1] as ResultInfo | undefined;
    const { execution_count, source } = result;
    return {
      back,
      time: result.started ?? result.ran ?? result.time ?? null,
      duration: secondsTaken(result) ?? null,
      status: result.failed ? 'error' : 'ok',
      execution_count,
      source,
      change: previous ? changedLines(previous.source, source) : null
    };
  });
}

/** The cell as it was `back` results ago, with the source that it then had. */
export async function cellBack(results: Results, index: number, back: number): Promise<CellResult> {
  const earlier = resultsBefore(results, index);
  const result = earlier.at(back - 1);
  const content = result && (await results.found!.content(result.id));
  if (!content) {
    const hint = `List them: jupyter-bridge history ${asArgument(results.document.path)} --cell ${index}`;
    const message = `Cell ${index} has ${counted(earlier.length, 'earlier result')}.`;
    throw new BridgeError('not_found', message, hint);
  }
  const [{ source, execution_count }, outputs] = [result, storedOutputs({ ...content })];
  const status = storedStatus(results.cells[index], outputs, execution_count, result.entry);
  return { ...results.cells[index], source, result, status, execution_count, outputs, info: null };
}
