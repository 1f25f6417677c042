/** A file's cells with their outputs: what `show`, `search` and `export` read. Nothing is run. */

import { listRuns } from '../../client/api';
import { readFile } from '../../client/contents';
import { revisionOf } from '../../client/digest';
import {
  type DocumentFile,
  documentFrom,
  isScript,
  loadDocument,
  type NotebookFile
} from '../../client/documents';
import { chosenServer, locateLocally, locateOn, type Target, Unserved } from '../../client/locate';
import type { Output } from '../../client/run/outputs';
import { BridgeError, type CellStanding, type CellStatus, type Run } from '../../protocol';
import { type Cell, cellIds, cellName, type NotebookCell, pairedNotebook } from '../../script';
import { counterparts } from '../convert/content';
import { countOf, storedOutputs } from './nbformat';
import { standings } from './stale';
import { loadStore } from './store';
import { type Recorded, recordedOutputs } from './unstored';

export interface CellResult extends Cell {
  readonly index: number;
  readonly id: string;
  readonly name: string | null;
  /** Null unless it is code. */
  readonly status: CellStatus | 'never_run' | null;
  readonly execution_count: number | null;
  readonly outputs: Output[];
  /** Null unless it has code. */
  readonly standing: CellStanding | null;
  /** The same cell in the notebook that holds the outputs. */
  readonly stored: NotebookCell | undefined;
  /** Set if the outputs are from a run that this notebook lacks. */
  readonly recorded: Recorded | undefined;
}

export interface Results {
  readonly document: DocumentFile;
  readonly revision: string;
  readonly store: NotebookFile | undefined;
  readonly cells: CellResult[];
  /** What the user should know of outputs that may be missing. */
  readonly notes: string[];
}

/** Through the file's server if it has one, and else from the disk alone. */
export async function readResults(file: string, url?: string): Promise<Results> {
  const chosen = await chosenServer(file, url);
  let target: Target;
  try {
    target = await (chosen ? locateOn(chosen, file) : locateLocally(file));
  } catch (error) {
    if (url || !(error instanceof BridgeError)) throw error;
    const results = await resultsFrom(file, null);
    // The outputs are then likely to be on that server, and showing none would mislead.
    if (chosen && !results.store) throw error;
    if (!(error instanceof Unserved)) {
      results.notes.push(`${error.message} Only the outputs stored on this machine were read.`);
    }
    return results;
  }
  return resultsFrom(file, target);
}

/** As `readResults`, for a caller that has found the server, or that there is none. */
export async function resultsFrom(file: string, target: Target | null): Promise<Results> {
  let document = await loadSource(file, target);
  // Runs first: one that is stored in between is then in the file, and so is never missed.
  const runs = target ? await runsOf(document, target) : [];
  if (runs.length && !isScript(document)) document = await loadSource(file, target);
  const notes: string[] = [];
  const store = await loadStore(document, target).catch((error: unknown) => {
    const damaged = error instanceof BridgeError && /^bad_(notebook|encoding)$/.test(error.code);
    if (!damaged) throw error;
    notes.push(`The stored outputs were not read. ${error.message} ${error.hint}`);
    return undefined;
  });

  const revision = revisionOf(document.bytes);
  const ids = cellIds(document.cells, revision);
  const matched =
    store === document ? store.cells : counterparts(store?.cells ?? [], document.cells);
  const known = document.cells.map(({ type, source, metadata }, index) => {
    const stored = matched[index]?.type === type ? matched[index] : undefined;
    return { index, id: ids[index], type, source, metadata, stored };
  });
  const recorded = target ? await recordedOutputs(target.server, runs, known) : [];
  const cells = known.map(cell => ({
    ...cell,
    name: cellName(cell),
    recorded: recorded[cell.index],
    ...execution(cell, recorded[cell.index])
  }));
  const kernel = target?.status.notebooks.find(({ path }) => path === target.path)?.kernel;
  const evidence = { document, store, runs, cells, process: kernel?.process ?? undefined };
  let all: (CellStanding | null)[] | undefined;
  const marked = cells.map(cell => ({
    ...cell,
    // Only when it is asked for: parsing the code would take most of a search's time.
    get standing() {
      return (all ??= standings(evidence))[cell.index];
    }
  }));
  return { document, revision, store, cells: marked, notes };
}

/** The local file, or the server's if there is only that. */
async function loadSource(file: string, target: Target | null): Promise<DocumentFile> {
  try {
    return loadDocument(file);
  } catch (error) {
    const missing = error instanceof BridgeError && error.code === 'not_found';
    const bytes = missing && target?.copy && (await readFile(target.server, target.path));
    if (!bytes) throw error;
    return documentFrom(bytes, file);
  }
}

/** Oldest first. A pair's cells may have been run in either half. */
async function runsOf(document: DocumentFile, { server, path }: Target): Promise<Run[]> {
  const pair = isScript(document) ? pairedNotebook({ ...document, path }) : null;
  const own = await listRuns(server, path);
  if (pair === null) return own;
  // The server refuses a pair that lies outside its root.
  const others = await listRuns(server, pair).catch(() => []);
  return [...own, ...others].sort((a, b) => Date.parse(a.created) - Date.parse(b.created));
}

function execution(
  { type, stored }: Pick<CellResult, 'type' | 'stored'>,
  recorded: Recorded | undefined
): Pick<CellResult, 'status' | 'execution_count' | 'outputs'> {
  if (type !== 'code') return { status: null, execution_count: null, outputs: [] };
  if (recorded) {
    const { status, execution_count } = recorded.cell;
    return { status, execution_count, outputs: recorded.outputs };
  }
  const outputs = stored ? storedOutputs(stored) : [];
  const execution_count = countOf(stored?.json.execution_count);
  const failed = outputs.some(output => output.output_type === 'error');
  const ran = outputs.length > 0 || execution_count !== null;
  return { status: failed ? 'error' : ran ? 'ok' : 'never_run', execution_count, outputs };
}
