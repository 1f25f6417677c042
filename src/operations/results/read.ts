/** A file's cells with their outputs: what `show`, `search` and `export` read. Nothing is run. */

import type { INotebookContent } from '@jupyterlab/nbformat';
import { revisionOf } from '../../client/fs/files';
import { loadNotebook, type LocalNotebook, notebookFrom, withIds } from '../../client/fs/notebooks';
import { command, listRuns } from '../../client/http/api';
import { readFile } from '../../client/http/contents';
import {
  chosenServer,
  locateLocally,
  locateOn,
  type Server,
  type Target,
  Unserved
} from '../../client/servers/locate';
import { knowsProjects } from '../../client/servers/python';
import { asArgument } from '../../client/shell';
import { assess, ExecutionHistory, flowCell } from '../../dataflow';
import { earlierResults } from '../../notebook/archive';
import type { NotebookCell } from '../../notebook/format';
import { countOf, storedOutputs } from '../../notebook/ipynb/cell';
import { historyOf } from '../../notebook/output-file';
import type { Output } from '../../notebook/outputs/fold';
import { isNotebookCell } from '../../notebook/run-cells';
import { matchRunCells } from '../../notebook/runs';
import {
  busyCells,
  cellState,
  type PlacedRun,
  recordRun,
  storedStatus
} from '../../notebook/states';
import {
  BridgeError,
  type CellStateInfo,
  type CellStatus,
  explain,
  type ResultInfo,
  type Run,
  serverTooOld
} from '../../protocol';
import { type Cell, cellName, type Metadata, trimSource } from '../../script';
import { replayRun } from '../run/follow';
import { findArchive, type Found, placeCells, type Placed, storedCell } from './archive';

export interface CellResult extends Cell, Pick<Placed, 'result' | 'isListed'> {
  readonly index: number;
  readonly id: string;
  readonly name: string | null;
  /** Null unless it is code. */
  readonly status: CellStatus | 'never_run' | null;
  readonly execution_count: number | null;
  readonly outputs: Output[];
  /** Null unless it has code. */
  readonly info: CellStateInfo | null;
  /** The same cell in the notebook that holds the outputs. */
  readonly stored: NotebookCell | undefined;
}

type Known = Omit<CellResult, keyof Execution | 'name' | 'info'> & { alias?: string };
type Execution = Pick<CellResult, 'status' | 'execution_count' | 'outputs'>;

export interface Results {
  readonly document: LocalNotebook;
  readonly revision: string;
  readonly found: Found | undefined;
  /** Of the notebook that holds the outputs. */
  readonly metadata: Metadata;
  readonly cells: CellResult[];
  /** What has run, by the ids of `cells`. */
  readonly history: ExecutionHistory;
  /** What the user should know of outputs that may be missing. */
  readonly notes: string[];
}

/** Chooses the cells whose outputs are wanted. The others may be given none. */
type Wanted = (document: LocalNotebook) => readonly number[];

/** Through the file's server if it has one, and else from the disk alone. */
export async function readResults(file: string, url?: string, wanted?: Wanted): Promise<Results> {
  const chosen = await chosenServer(file, url);
  let target: Target;
  try {
    target = await (chosen ? locateOn(chosen, file) : locateLocally(file));
  } catch (error) {
    if (url || !(error instanceof BridgeError)) throw error;
    const results = await resultsFrom(file, null, wanted);
    // The outputs are then likely to be on that server, and showing none would mislead.
    if (chosen && !results.found) throw error;
    if (!(error instanceof Unserved)) {
      results.notes.push(`${error.message} Only the outputs stored on this machine were read.`);
    }
    return results;
  }
  return resultsFrom(file, target, wanted);
}

/** As `readResults`, for a caller that has found the server, or that there is none. */
export async function resultsFrom(
  file: string,
  target: Target | null,
  wanted?: Wanted
): Promise<Results> {
  let document = await loadSource(file, target);
  // Runs first: one that is stored in between is then in the file, and so is never missed.
  const runs = target ? await runsOf(document, target) : [];
  if (runs.length && document.format.holdsOutputs) document = await loadSource(file, target);
  const notes: string[] = [];
  const found = await findArchive(document, target, !wanted).catch((error: unknown) => {
    const damaged = error instanceof BridgeError && /^bad_(notebook|encoding)$/.test(error.code);
    if (!damaged) throw error;
    notes.push(`The stored outputs were not read. ${explain(error)}`);
    return undefined;
  });

  notes.push(...(found?.archive.problems ?? []).map(({ message, hint }) => `${message} ${hint}`));

  const [placed, needed] = [found && placeCells(found.archive, document.cells), wanted?.(document)];
  const known: Known[] = [];
  for (const [index, cell] of withIds(document).entries()) {
    const { id, type, source, metadata } = cell;
    const { result, isListed, listed } = placed?.[index] ?? { isListed: true };
    const isNeeded = result && !result.cleared && (needed?.includes(index) ?? true);
    const content = isNeeded ? await found!.content(result.id) : undefined;
    if (isNeeded && result.cut) notes.push(`Some output of cell ${index} was too long to keep.`);
    const stored = storedCell(cell, { result, isListed, listed }, content);
    known.push({ index, id, alias: stored?.id, type, source, metadata, stored, result, isListed });
  }
  const archived = new Set(found?.archive.results.map(({ id }) => id));
  const recorded = target ? await recordedOutputs(target.server, runs, known, archived) : [];
  const ran = known.map(cell => recorded[cell.index] ?? storedExecution(cell));
  const kernel = target?.status.notebooks.find(({ path }) => path === target.path)?.kernel;

  let states: (CellStateInfo | null)[] | undefined;
  const cells = known.map(cell => ({
    ...cell,
    ...ran[cell.index],
    name: cellName(cell),
    // Only when it is asked for: parsing the code would take most of a search's time.
    get info() {
      return (states ??= statesOf(results, pending, kernel?.process))[cell.index];
    }
  }));
  const { metadata = {} } = (found?.archive.notebook ?? {}) as Partial<INotebookContent>;
  const revision = revisionOf(document.bytes);
  const { history, placed: pending } = historyFrom({ document, metadata, cells }, runs);
  const uses = history.uses();
  if (target && uses.length && knowsProjects(target)) {
    // A user who may only read is not told.
    const reply = await command(target.server, 'files', { path: target.path, uses }).catch(
      () => null
    );
    const { connection } = target.server;
    const edited =
      target.copy === 'mapped'
        ? (await import('../../client/project/survey')).editedHere(connection!, file, uses)
        : [];
    history.changed = new Set([...(reply?.changed ?? []), ...edited]);
  }
  const results: Results = { document, revision, found, metadata, cells, history, notes };
  return results;
}

/** The results that a cell had before the one that it shows, newest first. */
export function resultsBefore({ document, found, cells }: Results, index: number): ResultInfo[] {
  if (document.format.holdsOutputs) {
    const hint = `Its runs are recorded all the same: jupyter-bridge runs ${asArgument(document.path)}`;
    throw new BridgeError('bad_request', 'Only the cells of a script have a history.', hint);
  }
  if (found?.unsupported) {
    throw serverTooOld('to keep a history of results');
  }
  const others = cells.map((cell, at) => (at === index ? undefined : cell.result));
  return earlierResults(cells[index], cells[index].result, found?.archive.results ?? [], others);
}

function historyFrom(
  { document, metadata, cells }: Pick<Results, 'document' | 'metadata' | 'cells'>,
  runs: readonly Run[]
) {
  const { language } = document;
  const keys = new Map(cells.map(({ stored, id }) => [stored?.id, id]));
  const history = ExecutionHistory.from(historyOf(metadata), id => keys.get(id));
  for (const { id, result, isListed } of cells) {
    if (!isListed || (result?.entry && !history.entries.has(id))) history.revive(id, result?.entry);
  }
  const placed = runs
    .filter(run => !run.fresh && history.lacks(run))
    .map(run => ({ run, keys: matchRunCells(run.cells, cells).map(at => cells[at]?.id) }));
  placed.forEach(run => recordRun(history, run, language));
  return { history, placed };
}

/** `process` is that of the notebook's kernel, if it has one and there is a server to ask. */
function statesOf(
  { document, cells, history }: Results,
  placed: readonly PlacedRun[],
  process?: string | null
) {
  const { language } = document;
  const busy = busyCells(placed);
  const flow = cells.map(cell => flowCell(cell.id, cell, language));
  return assess(flow, history, process ?? history.process).map((assessed, at) => {
    const { id, status, source, result } = cells[at];
    const ranAs = status === 'ok' || status === 'error' ? (result?.source ?? source) : undefined;
    return assessed && cellState(assessed.info, busy.get(id), source, ranAs);
  });
}

/** The local file, or the server's if there is only that. */
async function loadSource(file: string, target: Target | null): Promise<LocalNotebook> {
  try {
    return loadNotebook(file);
  } catch (error) {
    const missing = error instanceof BridgeError && error.code === 'not_found';
    const bytes = missing && target?.copy && (await readFile(target.server, target.path));
    if (!bytes) throw error;
    return notebookFrom(bytes, file);
  }
}

/** Oldest first. A pair's cells may have been run in either half. */
async function runsOf(document: LocalNotebook, { server, path }: Target): Promise<Run[]> {
  const place = document.format.outputsPlace({ ...document, path });
  const own = await listRuns(server, path);
  if (!place || place.own) return own;
  // The server refuses a pair that lies outside its root.
  const others = await listRuns(server, place.path).catch(() => []);
  return [...own, ...others].sort((a, b) => Date.parse(a.created) - Date.parse(b.created));
}

function storedExecution(cell: Known): Execution {
  const { type, stored, result } = cell;
  if (type !== 'code') return { status: null, execution_count: null, outputs: [] };
  const [outputs, execution_count] = [
    storedOutputs(stored?.json),
    countOf(stored?.json?.execution_count)
  ];
  return {
    status:
      result?.aborted && result.cleared && result.source === trimSource(cell.source)
        ? 'aborted'
        : storedStatus(cell, outputs, execution_count, result?.entry),
    execution_count,
    outputs
  };
}

export function isUnstored({ stored, fresh, cells }: Run): boolean {
  return !stored && !fresh && cells.some(isNotebookCell);
}

/** For each of `cells`, its last execution if the server has one that the output file lacks. */
async function recordedOutputs(
  server: Server,
  runs: readonly Run[],
  cells: readonly Known[],
  archived: ReadonlySet<string | null>
): Promise<(Execution | undefined)[]> {
  const first = runs.findIndex(isUnstored);
  const latest = new Map<number, { run: Run; position: number }>();
  // A later run that is stored counts too: only our own output file says when its cells ran.
  for (const run of first < 0 ? [] : runs.slice(first).filter(({ fresh }) => !fresh)) {
    matchRunCells(run.cells, cells).forEach((index, position) =>
      latest.set(index, { run, position })
    );
  }
  latest.delete(-1);
  const replays = new Map<Run, ReturnType<typeof replayRun>>();
  const recorded: Execution[] = [];
  for (const [index, { run, position }] of latest) {
    const [{ result, source }, ran] = [cells[index], run.cells[position]];
    if (run.stored || archived.has(ran.msg_id) || (result?.ran ?? '') >= run.created) continue;
    // The source has gone back to one that has a result of its own.
    if (result?.time && result.source === source && trimSource(ran.source) !== source) continue;
    if (!replays.has(run)) replays.set(run, replayRun(server, run));
    const replay = await replays.get(run)!;
    const { status, execution_count } = replay.cells[position];
    recorded[index] = { status, execution_count, outputs: replay.outputs.of(position) };
  }
  return recorded;
}
