import { readCells } from '../../operations/cells';
import { counted } from '../../operations/context';
import type { CommonOptions, Outcome } from '../outcome';
import { moreCells } from '../present/cut';
import { listCells, withoutSource } from '../present/outline';

interface Options extends CommonOptions {
  source?: boolean;
  cell?: string[];
  full?: boolean;
}

const MAX_ROWS = 500;

export default function cells(file: string, options: Options): Outcome {
  const { revision, dialect, count, cells: rows } = readCells(file, options.cell);
  const data = {
    path: file,
    revision,
    dialect,
    cells: options.source ? rows : rows.map(withoutSource)
  };
  if (options.json) return { data };
  const shown = options.full ? rows : rows.slice(0, MAX_ROWS);
  const lines = [
    `${file}: ${counted(count, 'cell')}, revision ${revision}`,
    listCells(shown, !!options.source),
    shown.length < rows.length ? moreCells(rows.slice(shown.length).map(row => row.index)) : ''
  ];
  return { data, text: lines.filter(Boolean).join('\n') };
}
