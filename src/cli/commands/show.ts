import { staleReason } from '../../notebook/states';
import {
  cellBack,
  type CellChoice,
  chosenIndexes,
  oneIndex
} from '../../operations/results/history';
import { type CellResult, readResults, type Results } from '../../operations/results/read';
import type { Outcome, ServerOptions } from '../outcome';
import { cut, type Limits } from '../../notebook/outputs/bounds';
import { type LimitOptions, limitsOf, moreCells } from '../present/cut';
import { indented, localTime, preview } from '../present/outline';
import { boundOutputs, presentOutputs } from '../present/outputs';
import { paint } from '../terminal';

interface Options extends ServerOptions, LimitOptions, CellChoice {
  back?: number;
  /** False with `--no-input`. */
  input: boolean;
}

/** Coding agents cut what a command prints at about 30,000 characters. */
const MAX_CHARACTERS = 24_000;
const MIN_SOURCE_LINES = 100;

export default async function show(file: string, options: Options): Promise<Outcome> {
  const { back, cell, line } = options;
  const results = await readResults(
    file,
    options.server,
    (cell ?? line) ? document => (back ? [] : chosenIndexes(document, options)) : undefined
  );
  const { document, revision, notes } = results;
  const chosen = back ? [oneIndex(document, options, '--back')] : chosenIndexes(document, options);
  if (back) results.cells[chosen[0]] = await cellBack(results, chosen[0], back);
  const limits = limitsOf(options);
  if (!options.json) {
    return {
      data: {},
      notes,
      text: listing(results, chosen, limits, options) || `${file} has no cells.`
    };
  }
  const cells = chosen.map(at => {
    const { index, id, type, name, source, status, execution_count, info } = results.cells[at];
    const content = { type, name, ...(options.input ? { source } : {}) };
    const outputs = boundOutputs(results.cells[at].outputs, limits);
    const state = info ?? { state: null, stale: false };
    return {
      index,
      id,
      ...(back && { back }),
      ...content,
      status,
      execution_count,
      ...state,
      ...outputs
    };
  });
  return { data: { path: file, revision, cells }, notes };
}

/** Whole cells, for as long as they fit. */
function listing(results: Results, chosen: number[], limits: Limits, options: Options): string {
  let room = Math.max(MAX_CHARACTERS, 5 * limits.characters);
  const blocks: string[] = [];
  for (const index of chosen) {
    const cell = results.cells[index];
    const outputs = presentOutputs(cell.outputs, limits);
    const source = options.input ? sourceText(cell, limits) : '';
    const divider = outputs && source && paint('stdout', 'dim', '-- output');
    const block = [heading(results, cell, options.back), source, divider, outputs]
      .filter(Boolean)
      .join('\n');
    room -= block.length;
    if (room < 0 && blocks.length)
      return [...blocks, moreCells(chosen.slice(blocks.length))].join('\n\n');
    blocks.push(block);
  }
  return blocks.join('\n\n');
}

function heading({ document }: Results, cell: CellResult, back?: number): string {
  const { index, id, type, name, status, execution_count: count } = cell;
  const { startLine, endLine } = document.cells[index];
  const fields = [
    `== cell ${index}`,
    preview(id),
    type,
    name && `"${preview(name)}"`,
    back
      ? `back ${back}  ${localTime(cell.result!.started ?? cell.result!.time!)}`
      : startLine && `lines ${startLine}-${endLine}`,
    status && status.replace('_', ' ') + (count === null ? '' : ` [${count}]`)
  ];
  const stale = cell.info?.stale
    ? `  ${paint('stdout', 'yellow', `stale (${preview(staleReason(cell.info))})`)}`
    : '';
  return paint('stdout', 'dim', fields.filter(Boolean).join('  ')) + stale;
}

function sourceText({ index, source }: CellResult, limits: Limits): string {
  const roomy = limitsOf({ maxLines: MIN_SOURCE_LINES });
  const remedy = () => `get all with --cell ${index} --full`;
  return cut(indented(source), limits.lines > roomy.lines ? limits : roomy, remedy);
}
