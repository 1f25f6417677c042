/** Following a run at a terminal. */

import type { Target } from '../../client/servers/locate';
import { othersText } from '../../notebook/run-cells';
import { RunOutputs } from '../../notebook/outputs/fold';
import type { RunProgress } from '../../notebook/outputs/progress';
import { interruptRun, unstored, waitForRun } from '../../operations/run/follow';
import type { QueuedRun } from '../../operations/run/start';
import { explain } from '../../protocol';
import type { Outcome, ServerOptions } from '../outcome';
import { type Limits } from '../../notebook/outputs/bounds';
import { limitsOf } from '../present/cut';
import { boundOutputs } from '../present/outputs';
import { differenceNotes, type SendOptions } from '../sending';
import type { Answers } from './answers';
import { Printer } from './printer';

export interface FollowingOptions extends ServerOptions {
  /** In seconds. */
  timeout?: number;
  /** The run is not this command's to interrupt, so Ctrl-C only ends the waiting. */
  passive?: boolean;
  /** Print no outputs. */
  quiet?: boolean;
  /** Without it, nothing is cut. */
  maxLines?: number;
}

/**
 * Stream the run's outputs, or with `json` collect them. The first Ctrl-C interrupts the kernel;
 * a second one, like the timeout, only ends the waiting.
 */
export async function followAtTerminal(
  target: Target,
  progress: RunProgress,
  { json, timeout, passive, quiet, maxLines, signal }: FollowingOptions
): Promise<Outcome> {
  const limits = maxLines ? limitsOf({ json, maxLines }) : undefined;
  const printer = new Printer(progress, limits);
  const waiting = new AbortController();
  const complain = (error: unknown) => waiting.signal.aborted || printer.remark(explain(error));
  let answers: Promise<Answers> | undefined;
  let mayInterrupt = !passive;
  const onInterrupt = () => {
    if (!mayInterrupt) return waiting.abort();
    mayInterrupt = false;
    printer.remark('Interrupting the kernel. Press Ctrl-C again to stop waiting.');
    interruptRun(target, progress, waiting.signal).catch(complain);
  };
  process.on('SIGINT', onInterrupt);
  if (json) Object.assign(progress, { outputs: new RunOutputs(), takesLate: true });
  const onLost = () => printer.remark('The connection dropped. The run goes on; reconnecting.');
  const error = await waitForRun(target.server, progress, {
    timeout,
    signal: AbortSignal.any([waiting.signal, signal ?? []].flat()),
    onLost: target.server.connection && onLost,
    onEvent: json || quiet ? undefined : event => printer.print(event),
    onInput: (...prompt) => {
      answers ??= import('./answers').then(({ Answers }) => new Answers(printer));
      answers.then(reader => reader.ask(...prompt)).catch(complain);
    }
  });
  process.off('SIGINT', onInterrupt);
  waiting.abort();
  (await answers)?.close();
  printer.finish();
  return { data: runFields(progress, limits), error, running: !progress.ended };
}

export interface QueueOptions extends SendOptions, FollowingOptions {
  kernel?: string;
  /** False with `--no-wait`. */
  wait: boolean;
}

/** Stay with a run that was just queued, or with `--no-wait` give its id. */
export async function conclude(
  { target, progress, reply, notes }: QueuedRun,
  options: QueueOptions
): Promise<Outcome> {
  const others = othersText(progress.run.cells);
  [...notes, ...differenceNotes(reply), ...others].forEach(text => options.onNote?.(text));
  const outcome = options.wait
    ? await followAtTerminal(target, progress, options)
    : { data: runFields(progress), text: progress.run.id };
  const problems = options.wait ? await unstored(target.server, progress) : [];
  const data = {
    path: target.path,
    ...outcome.data,
    ...reply,
    ...(problems.length && { problems })
  };
  const warnings = problems.map(({ message, hint }) => `${message} ${hint}`);
  return { ...outcome, data, notes: [...(options.json ? [...notes, ...others] : []), ...warnings] };
}

function runFields({ run, outputs }: RunProgress, limits?: Limits): object {
  const cells = run.cells.map(({ index, id, status, execution_count, differs }, position) => {
    const all = outputs?.of(position) ?? [];
    const shown = limits ? boundOutputs(all, limits) : { outputs: all };
    return { index, id, status, execution_count, differs, ...shown };
  });
  return { run: run.id, status: run.status, cells };
}
