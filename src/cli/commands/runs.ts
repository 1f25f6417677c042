import { cancelRun, getRun, listRuns } from '../../client/api';
import { locate, type Target } from '../../client/locate';
import { Progress } from '../../client/run/progress';
import { asArgument } from '../../client/shell';
import { BridgeError, type Run } from '../../protocol';
import type { Outcome, ServerOptions } from '../outcome';
import { attend, type AttendOptions } from '../run/attend';
import { exportRuns, type ExportOptions } from '../runs/export';
import { listing, showRun, type ShowOptions, summary } from '../runs/present';

interface Options extends ServerOptions, AttendOptions, ShowOptions, ExportOptions {
  limit: number;
}

type Action = (target: Target, run: Run, file: string, options: Options) => Promise<Outcome>;

/** How long `cancel` waits for a cell to heed the interrupt, in seconds. */
const CANCEL_WAIT = 10;

const ACTIONS: Record<string, Action> = {
  show: showRun,
  follow: (target, run, file, options) =>
    attend(target, new Progress(run, file), { ...options, passive: true }),
  wait: async (target, run, file, options) => {
    const outcome = await attend(target, new Progress(run, file), {
      ...options,
      passive: true,
      quiet: true
    });
    return {
      ...outcome,
      text: outcome.running ? undefined : summary(await getRun(target.server, run.id))
    };
  },
  cancel
};

export default async function runs(
  file: string,
  action = 'list',
  id: string | undefined,
  options: Options
): Promise<Outcome> {
  if (!['list', 'export', ...Object.keys(ACTIONS)].includes(action)) {
    const hint = `Choose from show, follow, wait, cancel and export: jupyter-bridge runs ${asArgument(file)} show ID`;
    throw new BridgeError('bad_request', `"${action}" is nothing that can be done to a run.`, hint);
  }
  const target = await locate(file, options.server);
  const all = await listRuns(target.server, target.path);
  const chosen = id === undefined ? all : [find(all, id, file)];
  const outcome =
    action === 'list'
      ? listing(chosen, file, options.full ? Infinity : options.limit)
      : action === 'export'
        ? await exportRuns(target, nonEmpty(chosen, file), file, options)
        : await ACTIONS[action](target, likeliest(nonEmpty(chosen, file), action), file, options);
  return { ...outcome, data: { path: target.path, ...outcome.data } };
}

function find(all: readonly Run[], id: string, file: string): Run {
  const matches = id ? all.filter(run => run.id.startsWith(id)) : [];
  if (matches.length === 1) {
    return matches[0];
  }
  const message = matches.length ? `Several runs start with ${id}.` : `${file} has no run ${id}.`;
  throw new BridgeError('not_found', message, `List them: jupyter-bridge runs ${asArgument(file)}`);
}

function nonEmpty(all: Run[], file: string): Run[] {
  if (!all.length) {
    throw new BridgeError(
      'not_found',
      `${file} has no runs.`,
      `Start one: jupyter-bridge run ${asArgument(file)}`
    );
  }
  return all;
}

/** The latest run; but what one cancels is the run that holds the others up. */
function likeliest(all: readonly Run[], action: string): Run {
  return (action === 'cancel' && all.find(({ ended }) => !ended)) || all[all.length - 1];
}

async function cancel({ server }: Target, before: Run, file: string): Promise<Outcome> {
  let run = await cancelRun(server, before.id);
  if (run.status === 'running') {
    run = await getRun(server, run.id, CANCEL_WAIT);
  }
  const data = { run: run.id, status: run.status, cancelled: !before.ended };
  if (run.status === 'running') {
    const message = `The kernel was interrupted, but the run goes on after ${CANCEL_WAIT} s.`;
    const hint = `To end it by force, and lose its variables: jupyter-bridge restart ${asArgument(file)}`;
    return { data, error: { code: 'timeout', message, hint }, running: true };
  }
  const text = before.ended
    ? `That run had already ended: ${summary(run)}`
    : run.ended
      ? `Cancelled: ${summary(run)}`
      : 'The run waits behind other work, and will be interrupted as soon as it starts.';
  return { data, text };
}
