import { revisionOf } from '../../client/digest';
import { isScript, loadDocument } from '../../client/documents';
import type { CommonOptions, Outcome } from '../outcome';
import { counted, moreCells } from '../present/cut';
import { listCells, outline, withIds, withoutSource } from '../present/outline';
import { chosenCells } from '../selecting';

interface Options extends CommonOptions {
  source?: boolean;
  cell?: string[];
  full?: boolean;
}

const MAX_ROWS = 500;

export default function cells(file: string, options: Options): Outcome {
  const document = loadDocument(file);
  const revision = revisionOf(document.bytes);
  const known = withIds(document);
  const all = outline(document, known);
  const chosen = chosenCells(known, options.cell);
  const rows = chosen.map(index => all[index]);
  const data = {
    path: file,
    revision,
    dialect: isScript(document) ? document.dialect : null,
    cells: options.source ? rows : rows.map(withoutSource)
  };
  if (options.json) return { data };

  const shown = options.full ? rows : rows.slice(0, MAX_ROWS);
  const lines = [
    `${file}: ${counted(all.length, 'cell')}, revision ${revision}`,
    listCells(shown, !!options.source),
    shown.length < rows.length ? moreCells(chosen.slice(shown.length)) : ''
  ];
  return { data, text: lines.filter(Boolean).join('\n') };
}
