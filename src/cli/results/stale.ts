import type { DocumentFile, NotebookFile } from '../../client/documents';
import { assess, flowCell, Ledger } from '../../dataflow';
import { ledgerOf } from '../../host/stored';
import type { CellStanding, Run } from '../../protocol';
import { notebookLanguage, trimSource } from '../../script';
import type { CellResult } from './read';
import { placeCells } from './unstored';

/** All that is known of how a file's outputs came about. */
interface Evidence {
  readonly document: DocumentFile;
  /** The notebook that holds the outputs, with its metadata. */
  readonly store: NotebookFile | undefined;
  /** The server's record, oldest first; empty with no server. */
  readonly runs: readonly Run[];
  /** The process of the notebook's kernel; undefined if it has none, or there is no server to ask. */
  readonly process: string | undefined;
  readonly cells: readonly Omit<CellResult, 'standing'>[];
}

/** How each cell stands, by the same rules as in a host. */
export function standings({
  document,
  store,
  runs,
  process,
  cells
}: Evidence): (CellStanding | null)[] {
  const language = notebookLanguage(document.path, document.metadata);
  const keys = new Map(cells.map(({ stored, id }) => [stored?.id, id]));
  const ledger = Ledger.from(store && ledgerOf(store.metadata), id => keys.get(id));
  const busy = new Map<number, 'queued' | 'running'>();
  for (const run of runs.filter(run => !run.fresh && ledger.lacks(run))) {
    const indexes = placeCells(run.cells, cells);
    run.cells.forEach(({ status }, position) => {
      const index = indexes[position] ?? -1;
      if (status === 'queued' || status === 'running') busy.set(index, status);
      else ledger.add(run, position, cells[index]?.id, language);
    });
  }

  const flow = cells.map(cell => flowCell(cell.id, cell, language));
  return assess(flow, ledger, process ?? ledger.process).map((assessed, index) => {
    if (!assessed) return null;
    if (busy.has(index)) return { state: busy.get(index)!, stale: false };
    const { source, stored, status } = cells[index];
    const hasOutput = status === 'ok' || status === 'error';
    if (assessed.standing.state !== 'never_run' || !hasOutput) return assessed.standing;
    // It was run without us, and only its text can be compared.
    const stale = trimSource(stored?.source ?? source) !== trimSource(source);
    return { state: stale ? 'edited' : 'earlier_kernel', stale };
  });
}
