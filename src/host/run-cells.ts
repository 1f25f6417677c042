/** Between the cells of a run's record and the cells of the page. */

import type { ISharedNotebook } from '@jupyter/ydoc';

import type { QueuedCell } from '../protocol';
import { knownCells, matchCells, type Version } from '../reconcile';
import { cellName, trimSource } from '../script';
import type { SharedPage } from './page';

export type CellPlace = Omit<QueuedCell, 'msg_id' | 'source'>;

/** Cells that the user ran in the page. There is no command's text for ids and lines to refer to. */
export function describeCells(
  ids: readonly string[],
  model: ISharedNotebook,
  page: SharedPage,
  view: Version
): CellPlace[] {
  const indexes = new Map(model.cells.map(({ id }, index) => [id, index]));
  return ids.map(id => {
    const key = page.keyOf(id);
    const name = view.has(key) ? cellName(view.get(key)!) : null;
    return { index: indexes.get(id) ?? null, id: null, name, source_line: null, key };
  });
}

/** Each cell's key in `view`. A run from before a server restart has other keys, so text counts too. */
export function findCells(cells: readonly QueuedCell[], view: Version): (string | undefined)[] {
  let keys = cells.map(({ key }) => key ?? undefined);
  if (keys.some(key => key && !view.has(key))) {
    const known = knownCells(view);
    const ran = cells.map(({ key, index, source }) => {
      const text = trimSource(source);
      const inPlace = known[index ?? -1]?.source === text ? known[index!].id : undefined;
      const id = key && view.has(key) ? key : inPlace;
      return { id, type: 'code' as const, source: text, metadata: {} };
    });
    keys = matchCells([], ran, known).map((match, at) => keys[at] && known[match]?.id);
  }
  return keys;
}
