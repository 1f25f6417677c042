import type { DocumentFile, NotebookFile } from '../../client/documents';
import type { Run } from '../../protocol';
import { trimSource } from '../../script';
import type { CellResult } from './read';

/** All that is known of how a file's outputs came about. */
export interface Evidence {
  readonly document: DocumentFile;
  /** The notebook that holds the outputs, with its metadata. */
  readonly store: NotebookFile | undefined;
  /** The server's record, oldest first; empty with no server. */
  readonly runs: readonly Run[];
  readonly cells: readonly Omit<CellResult, 'stale'>[];
}

/** For each cell, whether it has an output that its present source did not make. */
export function staleCells({ cells }: Evidence): boolean[] {
  return cells.map(({ source, outputs, stored, recorded }) => {
    const ran = recorded?.cell.source ?? stored?.source ?? '';
    return outputs.length > 0 && trimSource(ran) !== trimSource(source);
  });
}
