/** Cells as symbols and as folds. */

import {
  type DocumentSymbol,
  type FoldingRange,
  FoldingRangeKind,
  type SymbolInformation,
  SymbolKind
} from 'vscode-languageserver';
import { cellName, type ScriptCell } from '../../script';
import type { OpenNotebook } from '../documents/notebook';

const MAX_NAME = 60;

export function documentSymbols({
  buffer,
  editor
}: OpenNotebook): DocumentSymbol[] | SymbolInformation[] {
  const { snapshot, uri } = buffer;
  const symbols = snapshot.script.cells.map((cell, index) => {
    const [first, last] = [cell.startLine - 1, cell.endLine - 1];
    return {
      name: title(cell) || `Cell ${index}`,
      detail: `${cell.type} cell ${index}`,
      kind: cell.type === 'code' ? SymbolKind.Module : SymbolKind.String,
      range: {
        start: { line: first, character: 0 },
        end: { line: last, character: snapshot.lines[last].length }
      },
      selectionRange: snapshot.rangeOf(first)
    };
  });
  return editor.can.textDocument?.documentSymbol?.hierarchicalDocumentSymbolSupport
    ? symbols
    : symbols.map(({ name, kind, range }) => ({ name, kind, location: { uri, range } }));
}

/** The blank lines between cells stay in sight. */
export function foldingRanges({ buffer }: OpenNotebook): FoldingRange[] {
  const { script, lines } = buffer.snapshot;
  return script.cells.flatMap(cell => {
    const startLine = cell.startLine - 1;
    let endLine = cell.endLine - 1;
    while (endLine > startLine && !lines[endLine].trim()) endLine--;
    return endLine > startLine ? [{ startLine, endLine, kind: FoldingRangeKind.Region }] : [];
  });
}

/** Its name, or else its first line. */
function title(cell: ScriptCell): string {
  const first = cell.source.split('\n', 1)[0].replace(/^#+\s/, '');
  const characters = [...(cellName(cell) ?? first).trim().slice(0, 4 * MAX_NAME)];
  return characters.slice(0, MAX_NAME).join('') + (characters.length > MAX_NAME ? '…' : '');
}
