import { getRun } from '../../client/http/api';
import type { Target } from '../../client/servers/locate';
import { asArgument } from '../../client/shell';
import { RunProgress } from '../../notebook/outputs/progress';
import { isNotebookCell } from '../../notebook/run-cells';
import { counted, usage } from '../../operations/context';
import { replayRun } from '../../operations/run/follow';
import {
  cancel,
  exportRuns,
  findRuns,
  type RunsExportOptions,
  shortId
} from '../../operations/run/history';
import { BridgeError, duration, type Run, type RunCell, secondsTaken } from '../../protocol';
import type { Outcome } from '../outcome';
import { cut } from '../../notebook/outputs/bounds';
import { type LimitOptions, limitsOf } from '../present/cut';
import { indented, localTime, preview, table } from '../present/outline';
import { boundOutputs, presentOutputs } from '../present/outputs';
import { followAtTerminal, type FollowingOptions } from '../run/follow';
import { paint } from '../terminal';

interface Options extends FollowingOptions, LimitOptions, RunsExportOptions {
  limit: number;
}

type Action = (target: Target, run: Run, file: string, options: Options) => Promise<Outcome>;

const follow: Action = (target, run, file, options) =>
  followAtTerminal(target, new RunProgress(run, file), { ...options, passive: true });

const ACTIONS: Record<string, Action> = {
  show: showRun,
  follow,
  async wait(target, run, file, options) {
    const outcome = await follow(target, run, file, { ...options, quiet: true });
    return {
      ...outcome,
      text: outcome.running ? '' : summary(await getRun(target.server, run.id))
    };
  },
  async cancel({ server }, before, file) {
    const { run, error } = await cancel(server, before, file);
    const data = { run: run.id, status: run.status, cancelled: !before.ended };
    if (error) return { data, error, running: true };
    const text = run.ended
      ? `${before.ended ? 'That run had already ended' : 'Cancelled'}: ${summary(run)}`
      : 'The run waits behind other work, and will be interrupted as soon as it starts.';
    return { data, text };
  }
};

export default async function runs(
  file: string,
  action = 'list',
  id: string | undefined,
  options: Options
): Promise<Outcome> {
  if (!['list', 'export', ...Object.keys(ACTIONS)].includes(action)) {
    const hint = `Choose from show, follow, wait, cancel and export: jupyter-bridge runs ${asArgument(file)} show ID`;
    throw usage(`"${action}" is nothing that can be done to a run.`, hint);
  }
  const { target, runs } = await findRuns(file, id, options);
  const withPath = (outcome: Outcome) => ({
    ...outcome,
    data: { path: target.path, ...outcome.data }
  });
  if (action === 'list')
    return withPath(listing(runs, file, options.full ? Infinity : options.limit));
  if (!runs.length) {
    const hint = `Start one: jupyter-bridge run ${asArgument(file)}`;
    throw new BridgeError('not_found', `${file} has no runs.`, hint);
  }
  if (action === 'export') {
    const data = await exportRuns(target.server, runs, file, options);
    return withPath({ data, text: `Wrote ${counted(data.cells, 'cell')} to ${data.output}.` });
  }
  // The latest run; but what one cancels is the run that holds the others up.
  const run = (action === 'cancel' && runs.find(({ ended }) => !ended)) || runs.at(-1)!;
  return withPath(await ACTIONS[action](target, run, file, options));
}

const LISTED_CODE = limitsOf({ maxLines: 10 });

function listing(runs: readonly Run[], file: string, limit: number): Outcome {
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

function summary(run: Run): string {
  return table([row(run)]);
}

async function showRun(
  { server }: Target,
  run: Run,
  file: string,
  options: LimitOptions
): Promise<Outcome> {
  const { cells, status, outputs } = await replayRun(server, run, file);
  const limits = limitsOf(options);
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
    return { data: { ...facts(run), run: run.id, status, cells: described } };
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
    localTime(created),
    input ? 'waits for input' : status,
    seconds === null ? '' : duration(seconds),
    run.fresh ? `${what}, fresh` : what,
    preview(cells.find(({ source }) => source)?.source ?? '')
  ];
}

function cellLabel(cell: RunCell): string {
  return isNotebookCell(cell) ? `cell ${cell.index ?? 'of the page'}` : 'exec';
}
