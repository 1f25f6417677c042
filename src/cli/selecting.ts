import { type DocumentFile, isScript } from '../client/documents';
import { BridgeError } from '../protocol';
import { type Cell, cellAtLine, selectCells } from '../script';

/** The indexes that the `--cell` options name, each once and in order; all if there is none. */
export function chosenCells(
  cells: readonly (Cell & { id: string })[],
  specs: readonly string[] | undefined
): number[] {
  if (!specs) return cells.map((_, index) => index);
  const ids = cells.map(({ id }) => id);
  const chosen = new Set(specs.flatMap(spec => selectCells(cells, ids, spec)));
  return [...chosen].sort((a, b) => a - b);
}

export function indexAtLine(document: DocumentFile, line: number): number {
  if (isScript(document)) return cellAtLine(document, line);
  const hint = 'Name the cell with --cell SPEC.';
  throw new BridgeError('bad_request', 'The cells of an .ipynb have no line numbers.', hint);
}
