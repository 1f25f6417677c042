/** Staying with a run until it ends. */

import { askSupervisor } from '../../client/connections/reach';
import { isSsh } from '../../client/connections/store';
import { answerRun, cancelRun, command, getRun, storeProblems } from '../../client/http/api';
import { type FollowOptions, runEvents } from '../../client/http/events';
import type { Server, Target } from '../../client/servers/locate';
import { asArgument } from '../../client/shell';
import { stripColour } from '../../notebook/outputs/ansi';
import { RunOutputs } from '../../notebook/outputs/fold';
import { RunProgress } from '../../notebook/outputs/progress';
import { errorLine, type ScriptError } from '../../notebook/outputs/traceback';
import { isNotebookCell } from '../../notebook/run-cells';
import { type ErrorInfo, errorInfo, type Prompt, type Run, type RunEvent } from '../../protocol';
import type { Failure } from '../context';

export interface RunListener {
  /** Called once the event has been applied to the run's progress. */
  onEvent?(event: RunEvent): void;
  /**
   * A cell waits in `input()`. Null answers with the end of input. `signal` is aborted once the
   * prompt no longer waits, as when somebody else has answered.
   */
  onInput?(
    prompt: Prompt,
    answer: (value: string | null) => Promise<void>,
    signal: AbortSignal
  ): void;
}

/** Apply a run's events to `progress`, up to the last or until `signal` is aborted. */
export async function followRun(
  server: Server,
  progress: RunProgress,
  options: RunListener & FollowOptions
): Promise<void> {
  const { id } = progress.run;
  let asking: { cell: number; waiting: AbortController } | undefined;
  try {
    for await (const event of runEvents(server, id, options)) {
      progress.apply(event);
      // A prompt can overtake the end of the cell before its own, and is then still waiting.
      const isOver =
        event.type === 'cell' && event.status !== 'running' && event.cell === asking?.cell;
      if (isOver || event.type === 'input') asking?.waiting.abort();
      if (event.type === 'input' && options.onInput) {
        asking = { cell: event.cell, waiting: new AbortController() };
        void offerPrompt(server, id, event, options, asking.waiting.signal);
      }
      options.onEvent?.(event);
    }
  } finally {
    asking?.waiting.abort();
  }
}

async function offerPrompt(
  server: Server,
  run: string,
  prompt: Prompt,
  listener: RunListener,
  signal: AbortSignal
) {
  const answer = async (value: string | null): Promise<void> => {
    await answerRun(server, run, { id: prompt.id, value }).catch((error: unknown) => {
      // A conflict means that somebody else has answered.
      if (errorInfo(error).code !== 'conflict') throw error;
    });
  };
  // A run that is followed from its start has prompts that were answered long ago.
  const { input } = await getRun(server, run).catch(() => ({ input: prompt }));
  if (input?.id === prompt.id && !signal.aborted) listener.onInput?.(prompt, answer, signal);
}

/** A run and its outputs as far as they have been recorded. */
export async function replayRun(server: Server, run: Run, file = run.path) {
  const progress = new RunProgress(structuredClone(run), file);
  const outputs = (progress.outputs = new RunOutputs());
  await followRun(server, progress, { soFar: true, retryMs: 0 });
  return { cells: progress.run.cells, status: progress.run.status, outputs };
}

export interface WaitOptions extends RunListener, Pick<FollowOptions, 'signal' | 'onLost'> {
  /** In seconds. */
  timeout?: number;
}

/** Follow a run. Resolves to what went wrong in it, or to why the waiting ended before it did. */
export async function waitForRun(
  server: Server,
  progress: RunProgress,
  options: WaitOptions
): Promise<Failure | undefined> {
  const { timeout } = options;
  const expiry = timeout === undefined ? undefined : AbortSignal.timeout(Math.ceil(timeout * 1000));
  const signal = AbortSignal.any([expiry ?? [], options.signal ?? []].flat());
  try {
    await followRun(server, progress, { ...options, signal });
  } catch (error) {
    return errorInfo(error);
  }
  if (progress.ended) return (await endOfJob(server, progress)) ?? verdict(progress);
  const [runs, { id }] = [`jupyter-bridge runs ${asArgument(progress.file)}`, progress.run];
  return {
    code: 'timeout',
    message: expiry?.aborted
      ? `The run has not ended after ${timeout} s.`
      : 'Stopped waiting; the run has not ended.',
    hint: `It goes on. To see it: ${runs} follow ${id}; to end it: ${runs} cancel ${id}`
  };
}

/** Slurm ends a job's kernels first, which would pass for a crash. */
async function endOfJob({ connection }: Server, { run }: RunProgress): Promise<Failure | null> {
  if (run.status !== 'kernel_dead' || !connection || !isSsh(connection)) return null;
  if (connection.ssh.slurm === undefined) return null;
  return askSupervisor(connection, 'find').then(() => null, errorInfo);
}

/** What could not be stored of a run that has ended, once the server has tried. */
export async function unstored(server: Server, { run, ended }: RunProgress): Promise<ErrorInfo[]> {
  if (!ended || run.fresh || !run.cells.some(isNotebookCell)) return [];
  // The record has the run, so a server that has gone since has lost nothing.
  return storeProblems(server, run.id).catch(() => []);
}

/** A run in a throwaway kernel is not in its notebook's. */
export function interruptRun({ server, path }: Target, { run }: RunProgress, signal?: AbortSignal) {
  return run.fresh
    ? cancelRun(server, run.id, signal)
    : command(server, 'interrupt', { path }, signal);
}

/** A cell raised. `index` is that cell's in the script. */
interface CellFailure extends Failure, ScriptError {
  path: string;
  index: number | null;
}

/** What went wrong in a run that has ended, if anything. */
function verdict(progress: RunProgress): Failure | CellFailure | undefined {
  const { run, file } = progress;
  if (run.status === 'ok') return undefined;
  if (run.status === 'kernel_dead') {
    return {
      code: 'kernel_dead',
      message: 'The kernel died or was shut down during the run.',
      hint: 'Its variables are gone, so run the earlier cells again. If it died, check its memory.'
    };
  }
  const cell = run.cells.findIndex(({ status }) => status === 'error');
  if (cell < 0) {
    return {
      code: 'aborted',
      message: 'The run was aborted before all its cells had run.',
      hint: 'An earlier run failed or was interrupted, or the kernel restarted. Run it again.'
    };
  }
  const error = progress.errorOf(cell);
  const lacksInput = error.ename === 'StdinNotImplementedError';
  if (lacksInput) {
    error.evalue = 'input() has nobody to answer it. Run without --no-wait, or with a tab open.';
  }
  return {
    code: 'cell_error',
    message: errorLine(file, error),
    hint: 'Fix the cell and run it again.',
    path: file,
    index: run.cells[cell].index,
    ...error,
    traceback: error.traceback.map(stripColour)
  };
}
