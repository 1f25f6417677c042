/** What a run's cells say of themselves. `run` loads this, so it imports no parser. */

import type { CellStatus, QueuedCell } from '../protocol';

/** False for the code of `exec`. */
export function isNotebookCell({ key, index }: QueuedCell): boolean {
  return key !== null || index !== null;
}

export function isPending(status: CellStatus): status is 'queued' | 'running' {
  return status === 'queued' || status === 'running';
}

/** What the caller of a run must be told if some of its cells are not the caller's own text. */
export function othersText(cells: readonly QueuedCell[]): string[] {
  const indexes = cells.flatMap(({ differs, index }) => (differs ? [index ?? 'of the page'] : []));
  const named = `${indexes.length > 1 ? 'cells' : 'cell'} ${indexes.join(', ')}`;
  const note = `What runs as ${named} is not your text: it has edits from the page or another editor.`;
  return indexes.length ? [note] : [];
}

/** IPython drops a cell's leading blank lines before it counts. */
export function firstCodeLine(source: string, sourceLine: number): number {
  return sourceLine + /^(?:[ \t]*\r?\n)*/.exec(source)![0].split('\n').length - 1;
}
