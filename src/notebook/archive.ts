/** Which of a notebook's results each cell shows. Hosts and commands go by this one rule. */

import type { ICell, INotebookContent } from '@jupyterlab/nbformat';
import { diffArrays } from 'diff';
import type { Archive, ResultContent, ResultInfo } from '../protocol';
import { isRelated, type KnownCell, matchCells } from '../reconcile';
import { type Cell, cellName, isRecord, sha256, trimSource } from '../script';
import { contentOf, countOf, counterparts, hasOutputs, rawOutputs } from './ipynb/cell';
import { historyOf, noteOf } from './output-file';

/** A cell as it was when it last got, or kept, its result. */
export interface Earlier extends KnownCell {
  readonly result?: ResultInfo;
}

/** Of the cells that an archive lists, the one that each of `cells` continues, with its result. */
export function archivedCells(
  { notebook, results }: Archive,
  cells: readonly KnownCell[]
): ((Earlier & { json: ICell }) | undefined)[] {
  const byId = new Map<unknown, ResultInfo>(results.map(result => [result.id, result]));
  const stored = (notebook as INotebookContent).cells.map(json => {
    return { ...contentOf(json), json, result: byId.get(json.result) };
  });
  return counterparts(stored, cells);
}

/**
 * The result for each of `cells`, out of `results`, which are oldest first. In order of preference:
 *
 * 1. the cell's own newest result of this very source;
 * 2. such a result of a cell that has gone or changed, as after a checkout;
 * 3. the result that it had, unless it has become an unrelated cell;
 * 4. if it is new, the last result of a cell that has gone and was much like it.
 */
export function chooseResults(
  cells: readonly Cell[],
  earlier: readonly (Earlier | undefined)[],
  results: readonly ResultInfo[]
): (ResultInfo | undefined)[] {
  const bySource = new Map<string, Map<string, ResultInfo>>();
  for (const result of results) {
    const key = sourceKey(result);
    bySource.set(key, (bySource.get(key) ?? new Map()).set(result.lineage, result));
  }
  const exact = cells.map(cell => bySource.get(sourceKey(cell)));
  const continues = cells.map((cell, at) => !!earlier[at] && isRelated(cell, earlier[at]));
  const own = cells.map((_, at) => exact[at]?.get(earlier[at]?.result?.lineage ?? ''));
  const kept = cells.map((cell, at) => {
    const had = earlier[at]?.result;
    const fits = had?.type === cell.type && (continues[at] || isRelated(cell, cellOf(had)));
    return own[at] ?? (fits ? had : undefined);
  });

  const taken = new Set(own.map(result => result?.id));
  const inUse = new Set(kept.map(result => result?.lineage));
  const offers = cells.flatMap((cell, at) => {
    if (own[at] || !exact[at]) return [];
    const isChanged = earlier[at]?.source !== cell.source;
    return [...exact[at].values()]
      .filter(({ lineage }) => isChanged || !inUse.has(lineage))
      .reverse()
      .map(result => {
        const renamed = (result.name ?? null) === cellName(cell) ? 0 : cells.length;
        return { at, result, distance: renamed + Math.abs((result.index ?? at) - at) };
      });
  });
  for (const { at, result } of offers.sort((a, b) => a.distance - b.distance)) {
    if (own[at] || taken.has(result.id)) continue;
    own[at] = result;
    taken.add(result.id);
  }

  const chosen = kept.map((result, at) => own[at] ?? (taken.has(result?.id) ? undefined : result));
  const fresh = [...cells.keys()].filter(at => !chosen[at] && !continues[at]);
  if (!fresh.length) return chosen;
  const last = new Map(results.map(result => [result.lineage, result]));
  for (const result of chosen) last.delete(result?.lineage ?? '');
  const spare = [...last.values()];
  const wanting = fresh.map(at => ({ ...cells[at], id: undefined }));
  matchCells([], wanting, spare.map(cellOf)).forEach((from, i) => {
    if (spare[from]?.type === wanting[i].type) chosen[fresh[i]] = spare[from];
  });
  return chosen;
}

/**
 * The results that a cell has had, newest first, without the one that it has `shown`. `others` are
 * the results of the notebook's other cells.
 */
export function earlierResults(
  cell: Cell,
  shown: ResultInfo | undefined,
  results: readonly ResultInfo[],
  others: readonly (ResultInfo | undefined)[]
): ResultInfo[] {
  const [key, inUse] = [sourceKey(cell), new Set(others.map(result => result?.lineage))];
  const alike = results.filter(result => sourceKey(result) === key && !inUse.has(result.lineage));
  const lineages = new Set([shown, ...alike].map(result => result?.lineage));
  return results
    .filter(({ id, lineage }) => id !== shown?.id && lineages.has(lineage))
    .filter(({ type, cleared }) => type === 'code' && !cleared)
    .reverse();
}

/** The lines in which two sources differ, each after `+` or `-`. */
export function changedLines(before: string, after: string): string[] {
  return diffArrays(before.split('\n'), after.split('\n')).flatMap(({ added, removed, value }) =>
    added || removed ? value.map(line => `${added ? '+' : '-'} ${line}`) : []
  );
}

/** A whole output file as an archive would have it, for where there is none. */
export function archiveOf(notebook: INotebookContent): {
  archive: Archive;
  contents: Record<string, ResultContent>;
} {
  const ledger = historyOf(notebook.metadata);
  const entries = isRecord(ledger) && isRecord(ledger.cells) ? ledger.cells : {};
  const contents: Record<string, ResultContent> = {};
  const results: ResultInfo[] = [];
  const cells = notebook.cells.map((json, index) => {
    if (!hasOutputs(json)) return json;
    const { outputs, attachments, ...bare } = json;
    const cell = contentOf(json);
    const { ran, displays } = noteOf(cell.metadata);
    const execution_count = countOf(json.execution_count);
    const id = sha256(JSON.stringify([cell.id ?? index, cell.source, execution_count, ran]));
    const trusted = cell.metadata.trusted === true;
    const failed = rawOutputs(json).some(output => output.output_type === 'error');
    const facts = {
      execution_count,
      failed,
      trusted,
      ran,
      displays,
      entry: entries[cell.id ?? '']
    };
    results.push({ id, lineage: id, ...placeOf(cell, index), ...facts });
    contents[id] = { outputs: outputs as unknown[], attachments };
    return { ...bare, result: id };
  });
  const archive = { notebook: { ...notebook, cells }, results, epoch: 0, problems: [] };
  return { archive, contents };
}

/** What a result says of the cell that it is from. */
export function placeOf(
  cell: Cell,
  index: number | null
): Pick<ResultInfo, 'type' | 'source' | 'name' | 'index'> {
  return { type: cell.type, source: trimSource(cell.source), name: cellName(cell), index };
}

function cellOf({ type, source, name }: ResultInfo): Cell {
  return { type, source, metadata: { name } };
}

const keys = new WeakMap<object, string>();

/** Attachments belong to whichever text names them. */
function sourceKey(cell: Pick<Cell, 'type' | 'source'>): string {
  if (!keys.has(cell)) {
    const names = cell.type === 'code' ? null : cell.source.match(/attachment:[^\s)"']+/g);
    keys.set(cell, cell.type[0] + (names?.sort().join(' ') ?? trimSource(cell.source)));
  }
  return keys.get(cell)!;
}
