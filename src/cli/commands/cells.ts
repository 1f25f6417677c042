import { cellIds, cellName, sha256 } from '../../script';
import { isScript, loadDocument } from '../../client/documents';
import type { Outcome } from '../outcome';

interface Row {
  index: number;
  id: string;
  type: string;
  name: string | null;
  /** Null in a notebook. */
  start_line: number | null;
  end_line: number | null;
  source: string;
}

const PREVIEW = 60;

export default function cells(
  file: string,
  options: { source?: boolean; json?: boolean }
): Outcome {
  const document = loadDocument(file);
  const script = isScript(document) ? document : undefined;
  const ids = cellIds(document.cells, sha256(document.bytes));
  const rows = document.cells.map((cell, index): Row => ({
    index,
    id: ids[index],
    type: cell.type,
    name: cellName(cell),
    start_line: script?.cells[index].startLine ?? null,
    end_line: script?.cells[index].endLine ?? null,
    source: cell.source
  }));
  const shown = options.source ? rows : rows.map(({ source, ...row }) => row);
  return {
    data: { path: file, dialect: script?.dialect ?? null, cells: shown },
    text: options.json ? undefined : table(rows, !!options.source) || `${file} has no cells.`
  };
}

/** A line for each cell, which ends in the start of its source or is followed by all of it. */
function table(rows: readonly Row[], whole: boolean): string {
  const fields = rows.map(({ index, id, type, start_line, end_line, name }) => [
    String(index),
    id,
    type,
    start_line === null ? '' : `${start_line}-${end_line}`,
    preview(name ?? '')
  ]);
  const widths = fields.reduce(
    (most, row) => row.map((field, i) => Math.max(field.length, most[i] ?? 0)),
    [] as number[]
  );
  const lines = rows.map(({ source }, index) => {
    const columns = fields[index].flatMap((field, i) => (widths[i] ? field.padEnd(widths[i]) : []));
    const heading = [...columns, whole ? '' : preview(source)].join('  ').trimEnd();
    return whole && source ? `${heading}\n    ${source.replaceAll('\n', '\n    ')}\n` : heading;
  });
  return lines.join('\n');
}

function preview(text: string): string {
  const [line] = text.trimStart().split('\n', 1);
  const start = Array.from(line.slice(0, 2 * PREVIEW + 2).replace(/\p{Cc}/gu, ' '));
  return start.length > PREVIEW ? `${start.slice(0, PREVIEW - 1).join('')}…` : start.join('');
}
