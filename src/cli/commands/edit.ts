import { counted } from '../../operations/context';
import { editFile } from '../../operations/edit/edit';
import { type EditOptions, parseRequest, withSource } from '../edit-request';
import type { Outcome } from '../outcome';
import { listCells, withoutSource } from '../present/outline';

const MAX_ROWS = 20;

export default async function edit(
  file: string,
  action: string,
  words: string[],
  options: EditOptions
): Promise<Outcome> {
  const request = await withSource(parseRequest(action, words, options));
  const { notes, ...result } = await editFile(file, request, options);
  const { changed, count, revision, cells } = result;
  const done = request.action === 'clear-outputs' ? 'Cleared outputs of' : 'Edited';
  const lines = [
    `${changed ? done : 'Nothing to change in'} ${file}: ${counted(count, 'cell')}, revision ${revision}`,
    cells.length > MAX_ROWS ? '' : listCells(cells, false)
  ];
  const data = { path: file, action: request.action, ...result, cells: cells.map(withoutSource) };
  return { data, text: lines.filter(Boolean).join('\n'), notes };
}
