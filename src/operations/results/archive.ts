/** Finding a file's archive, or what can stand in for one, and each cell's result in it. */

import type { INotebookContent } from '@jupyterlab/nbformat';
import { type ArchiveSource, localArchive, type LocalArchive } from '../../client/fs/archive';
import { readIfPresent, revisionOf } from '../../client/fs/files';
import type { LocalNotebook } from '../../client/fs/notebooks';
import { serverArchive } from '../../client/http/archive';
import type { Target } from '../../client/servers/locate';
import { archivedCells, archiveOf, chooseResults } from '../../notebook/archive';
import type { Notebook, NotebookCell } from '../../notebook/format';
import { cellJson } from '../../notebook/ipynb/cell';
import { type Archive, BridgeError, type ResultContent, type ResultInfo } from '../../protocol';
import { isRelated, type KnownCell } from '../../reconcile';
import { sha256 } from '../../script';
import { loadLocalStore, loadStore, storeOf } from './store';

export interface Found extends ArchiveSource {
  /** The file's server is of a release that keeps no history. */
  readonly unsupported?: boolean;
}

/** Undefined if nothing is stored. `eager` says that most of the results will be read. */
export async function findArchive(
  document: LocalNotebook,
  target: Target | null,
  eager: boolean
): Promise<Found | undefined> {
  const isScript = !document.format.holdsOutputs;
  if (isScript && !target) return archiveHere(document);
  const found = isScript && (await serverArchive(target!.server, target!.path, eager));
  if (found && found !== 'unsupported') return found;
  const store = await loadStore(document, target);
  const unsupported = found === 'unsupported';
  if (store) return { ...fileArchive(store), unsupported };
  const empty = { cells: [], metadata: {}, nbformat: 4, nbformat_minor: 5 };
  return unsupported ? { ...archiveOf(empty), content: () => null, unsupported } : undefined;
}

/** From this machine's disk alone. */
export function archiveHere(script: Notebook): LocalArchive | undefined {
  const bytes = readIfPresent(storeOf(script).path);
  const kept = localArchive(script, !bytes);
  if (kept && (!bytes?.length || kept.revisions?.includes(revisionOf(bytes)))) return kept;
  let store: LocalNotebook | undefined;
  try {
    store = loadLocalStore(script);
  } catch (error) {
    if (!kept || !(error instanceof BridgeError)) throw error;
    kept.archive.problems.push({ code: error.code, message: error.message, hint: error.hint });
  }
  const filed = store && fileArchive(store);
  if (!kept || !filed) return kept ?? filed;
  // Something else has written the output file, and no server has taken that in yet.
  const results = [...kept.archive.results, ...filed.archive.results];
  return {
    ...kept,
    archive: { ...kept.archive, notebook: filed.archive.notebook, results },
    content: id => filed.content(id) ?? kept.content(id)
  };
}

function fileArchive({ json, metadata, cells }: LocalNotebook): LocalArchive {
  const notebook = { ...json, metadata, cells: cells.map(cell => cell.json) };
  const { archive, contents } = archiveOf(notebook as INotebookContent);
  return { archive, content: id => contents[id] ?? null };
}

/** A cell's place in an archive. */
export interface Placed {
  /** The cell that the archive lists for it, with no outputs. */
  readonly listed?: NotebookCell;
  readonly result?: ResultInfo;
  /** Whether the result is the one that the archive lists for it. */
  readonly isListed: boolean;
}

export function placeCells(archive: Archive, cells: readonly KnownCell[]): Placed[] {
  const archived = archivedCells(archive, cells);
  return chooseResults(cells, archived, archive.results).map((chosen, at) => {
    const old = archived[at];
    // The script has not gone back to this source. It is that unsaved text has run since.
    const isUnsaved = old?.json.saved !== undefined && old.json.saved === sha256(cells[at].source);
    const result = isUnsaved ? (old.result ?? chosen) : chosen;
    const listed =
      old && (isRelated(old, cells[at]) || (result && result === old.result)) ? old : undefined;
    return { listed, result, isListed: result === old?.result };
  });
}

/** The cell as an output file would have it. */
export function storedCell(
  { type, source }: KnownCell,
  { listed, result }: Placed,
  content: ResultContent | null | undefined
): NotebookCell | undefined {
  if (!listed && !result) return undefined;
  const cell = {
    type,
    id: listed?.id,
    metadata: listed?.metadata ?? {},
    source: listed?.source ?? source
  };
  const fields = { execution_count: result?.execution_count ?? null, ...content };
  return {
    ...cell,
    json: cellJson(cell, { ...listed?.json, result: undefined, saved: undefined }, fields)
  };
}
