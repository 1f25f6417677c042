/** How the cells of a run relate to a notebook's cells. */

import type { QueuedCell } from '../protocol';
import { isRelated, type KnownCell, matchCells } from '../reconcile';
import { cellName, trimSource } from '../script';
import type { Notebook } from './format';
import { isNotebookCell } from './run-cells';

/**
 * For each cell of a run, its index among `cells`, or -1. They may have been edited or given other
 * ids since, so a cell is known by its `id` or `alias`, else by its place, name and text. A
 * checkout can put an unrelated cell in its place, under its id, and that is no match.
 */
export function matchRunCells(
  ran: readonly QueuedCell[],
  cells: readonly (KnownCell & { alias?: string })[]
): number[] {
  const indexes = new Map<unknown, number>(cells.map(({ alias }, index) => [alias, index]));
  cells.forEach(({ id }, index) => indexes.set(id, index));
  indexes.delete(undefined);
  const contents = ran.map(({ name, source }): KnownCell => {
    return { type: 'code', source: trimSource(source), metadata: { name } };
  });
  const fitting = (at: number, i: number): number =>
    isNotebookCell(ran[i]) && cells[at] && isRelated(cells[at], contents[i]) ? at : -1;
  const found = ran.map(({ id, key, index }, i) => {
    const inPlace = () => trimSource(cells[index ?? -1]?.source ?? '') === contents[i].source;
    const at = indexes.get(key) ?? indexes.get(id) ?? (index !== null && inPlace() ? index : -1);
    return fitting(at, i);
  });
  if (!found.some((index, at) => index < 0 && isNotebookCell(ran[at]))) return found;
  return matchCells(
    [],
    contents.map((content, at) => ({ ...content, id: `${found[at]}` })),
    cells.map(({ type, source, metadata }, at) => ({ id: `${at}`, type, source, metadata }))
  ).map(fitting);
}

/** Where a cell is in a notebook's text, which may not have it. */
export function placeInText(
  { cells }: Notebook,
  ids: readonly string[],
  index: number | undefined
): Pick<QueuedCell, 'index' | 'id' | 'name' | 'source_line'> {
  if (index === undefined) return { index: null, id: null, name: null, source_line: null };
  const cell = cells[index];
  return { index, id: ids[index], name: cellName(cell), source_line: cell.sourceLine ?? null };
}
