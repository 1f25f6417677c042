import { BridgeError, type QueuedCell, type Selection } from '../protocol';
import { cellAtLine, cellName, selectCells } from '../script';
import type { Source } from './source';

export function indexAtLine(source: Source, line: number): number {
  if (source.script) return cellAtLine(source.script, line);
  throw new BridgeError(
    'bad_request',
    'Cells of an .ipynb cannot be chosen by line.',
    'Choose them by index, name or id.'
  );
}

/** Where a cell is in a command's text, which may not have it. */
export function placeInText(
  { cells, script }: Source,
  ids: readonly string[],
  index: number | undefined
): Pick<QueuedCell, 'index' | 'id' | 'name' | 'source_line'> {
  if (index === undefined) return { index: null, id: null, name: null, source_line: null };
  const source_line = script?.cells[index].sourceLine ?? null;
  return { index, id: ids[index], name: cellName(cells[index]), source_line };
}

/** The indexes of the chosen cells, in the order in which they are to run. */
export function select(source: Source, ids: string[], { line, cells, scope }: Selection): number[] {
  const all = source.cells.map((_, index) => index);
  const chosen = new Set([
    ...(line === undefined ? [] : [indexAtLine(source, line)]),
    ...(cells ?? []).flatMap(spec => selectCells(source.cells, ids, String(spec)))
  ]);
  if (line === undefined && cells === undefined) {
    if (!scope || scope === 'all') return all;
    throw new BridgeError(
      'bad_request',
      `The scope "${scope}" needs a cell to start from.`,
      'Give a line or a cell as well.'
    );
  }
  const inOrder = all.filter(index => chosen.has(index));
  if (scope && scope !== 'all' && !chosen.size) return [];
  switch (scope) {
    case 'all':
      return all;
    case 'above':
      return all.slice(0, inOrder[0]);
    case 'below':
      return all.slice(inOrder[0]);
    case 'through':
      return all.slice(0, inOrder[inOrder.length - 1] + 1);
    default:
      return [...chosen];
  }
}
