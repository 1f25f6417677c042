import { entries } from '../cell';
import type { Parsed } from '../read/parse';
import { comment, dropBlank, TextBuilder, uncomment } from '../text/lines';
import { pairLines } from './patch';
import { Care, type Entry, renderCell } from './render';

/** The text of a script with these cells, and the line index where each one starts. */
export function compose(cells: readonly Entry[], base: Parsed): { text: string; starts: number[] } {
  const out = new TextBuilder(base.lines);
  const starts: number[] = [];
  const [first] = cells;
  const inHeader =
    base.front !== undefined &&
    first?.old === base.front &&
    first.type === 'raw' &&
    !first.care &&
    !entries(first.metadata).length;
  if (inHeader) out.copy(0, base.front.span.start);
  else writeHeader(base, cells.length > 0, out);

  cells.forEach((cell, index) => {
    starts.push(out.length);
    if (inHeader && index === 0) writeFrontMatter(cell.source, base, out);
    else renderCell(cell, index === 0, base, out);
    writeGap(cell, index === cells.length - 1, base, out);
  });
  return { text: (base.bom ? '\ufeff' : '') + out.toString(), starts };
}

function writeHeader(
  { header, front, cells, lines }: Parsed,
  followed: boolean,
  out: TextBuilder
): void {
  const { block, jupyter } = header;
  const top = cells[0]?.span.start ?? lines.text.length;
  if (front && block && jupyter) {
    out.copy(0, block.from + 1);
    out.copy(jupyter.from, jupyter.to);
    out.copy(block.to - 1, followed ? front.span.end : block.to);
  } else {
    out.copy(0, followed ? top : dropBlank(lines.text, 0, top));
  }
  if (followed && !cells.length && block?.to === top) out.addBlank(1);
}

/** The raw cell that shares the YAML block with the notebook's metadata, and that metadata. */
function writeFrontMatter(
  source: string,
  { header, lines, syntax }: Parsed,
  out: TextBuilder
): void {
  const block = header.block!;
  const jupyter = header.jupyter ?? { from: block.to - 1, to: block.to - 1 };
  const indexes = Array.from({ length: block.to - block.from }, (_, i) => block.from + i).filter(
    i => i < jupyter.from || i >= jupyter.to
  );
  const sources = source.split('\n');
  const pairs = pairLines(
    indexes.map(i => uncomment(lines.text[i], syntax.sign)),
    sources
  );
  const below = pairs.findIndex(old => old !== undefined && indexes[old] >= jupyter.to);
  const place = below < 0 ? sources.length - 1 : below;
  pairs.forEach((old, i) => {
    if (i === place) out.copy(jupyter.from, jupyter.to);
    if (old === undefined) out.add(comment(sources[i], syntax.sign));
    else out.copy(indexes[old], indexes[old] + 1);
  });
}

/** A cell keeps the blank lines after it, but those at the end of the file stay at the end. */
function writeGap({ old, type, care }: Entry, last: boolean, base: Parsed, out: TextBuilder): void {
  const final = base.cells.at(-1);
  const model = last ? final : old === final ? undefined : old;
  if (model && care < Care.sealed) out.copy(model.gap, model.span.end);
  else if (!last) out.addBlank(type === 'code' ? base.dialect.spacing[1] : 1);
}
