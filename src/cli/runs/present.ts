/** The history of runs, for reading. */

import type { Target } from '../../client/locate';
import { replayRun } from '../../client/run/replay';
import { asArgument } from '../../client/shell';
import { duration, type Run, type RunCell, secondsTaken } from '../../protocol';
import type { CommonOptions, Outcome } from '../outcome';
import { cut, type LimitOptions, limitsOf } from '../present/cut';
import { indented, preview } from '../present/outline';
import { boundOutputs, presentOutputs } from '../present/outputs';
import { table } from '../present/table';
import { isNotebookCell } from '../results/unstored';
import { paint } from '../terminal';

export type ShowOptions = CommonOptions & LimitOptions;

const LISTED_CODE = limitsOf({ maxLines: 10 });

export function listing(runs: readonly Run[], file: string, limit: number): Outcome {
  const shown = runs.slice(-limit);
  const omitted = runs.length - shown.length;
  const more = omitted ? `[${omitted} earlier; get them with --full]\n` : '';
  const entries = shown.map(run => {
    const code = run.cells.map(({ source }) => source).join('\n');
    const remedy = () => `get all with \`runs ${asArgument(file)} show ${shortId(run)}\``;
    const cells = run.cells.map(({ index, id, status }) => ({ index, id, status }));
    return {
      ...facts(run),
      code: limit === Infinity ? code : cut(code, LISTED_CODE, remedy),
      cells
    };
  });
  return {
    data: { runs: entries, omitted },
    text: more + (table(shown.map(row)) || `${file} has no runs.`)
  };
}

export function shortId({ id }: Run): string {
  return id.slice(0, 8);
}

export function summary(run: Run): string {
  return table([row(run)]);
}

export async function showRun(
  { server }: Target,
  run: Run,
  file: string,
  options: ShowOptions
): Promise<Outcome> {
  const { progress, outputs } = await replayRun(server, run, file);
  const limits = limitsOf(options);
  const { cells } = progress.run;
  if (options.json) {
    const described = cells.map(({ index, id, source, status, execution_count }, at) => {
      return {
        index,
        id,
        source,
        status,
        execution_count,
        ...boundOutputs(outputs.of(at), limits)
      };
    });
    return { data: { ...facts(run), run: run.id, status: progress.run.status, cells: described } };
  }
  const blocks = cells.map((cell, at) => {
    const output = presentOutputs(outputs.of(at), limits);
    const source = cut(indented(cell.source), limits, () => 'get all with --full');
    const heading = paint('stdout', 'dim', `== ${cellLabel(cell)}  ${cell.status}`);
    return [heading, source, ...(output ? [paint('stdout', 'dim', '-- output'), output] : [])];
  });
  return { data: {}, text: [summary(run), ...blocks.map(lines => lines.join('\n'))].join('\n\n') };
}

function facts(run: Run) {
  const { id, status, client, created, ended } = run;
  return { id, kind: kindOf(run), status, client, created, ended, duration: secondsOf(run) };
}

function kindOf({ fresh, cells }: Run): 'fresh' | 'exec' | 'cells' {
  return fresh ? 'fresh' : cells.length === 1 && !isNotebookCell(cells[0]) ? 'exec' : 'cells';
}

/** From the start of its first cell; null while it is queued. */
function secondsOf({ cells, ended }: Run): number | null {
  const started = cells.find(cell => cell.started)?.started ?? ended ?? undefined;
  return secondsTaken({ started, ended: ended ?? new Date().toISOString() }) ?? null;
}

function row(run: Run): string[] {
  const { status, cells, created, input } = run;
  const seconds = secondsOf(run);
  const what = cells.length === 1 ? cellLabel(cells[0]) : `${cells.length} cells`;
  return [
    shortId(run),
    // Swedish dates read as ISO ones do, and this one is in the local time.
    new Date(created).toLocaleString('sv'),
    input ? 'waits for input' : status,
    seconds === null ? '' : duration(seconds),
    run.fresh ? `${what}, fresh` : what,
    preview(cells.find(({ source }) => source)?.source ?? '')
  ];
}

function cellLabel(cell: RunCell): string {
  return isNotebookCell(cell) ? `cell ${cell.index ?? 'of the page'}` : 'exec';
}
