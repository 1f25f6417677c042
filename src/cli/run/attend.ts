/** Staying with a run until it ends. */

import { cancelRun, command } from '../../client/api';
import { followRun } from '../../client/run/follow';
import type { Target } from '../../client/locate';
import { asArgument } from '../../client/shell';
import { errorInfo } from '../../protocol';
import type { CommonOptions, Failure, Outcome } from '../outcome';
import { RunOutputs } from '../../client/run/outputs';
import type { Answers } from './answers';
import { Printer } from './printer';
import type { Progress } from '../../client/run/progress';
import { verdict } from './verdict';

export interface AttendOptions extends CommonOptions {
  /** In seconds. */
  timeout?: number;
  /** The run is not this command's to interrupt, so Ctrl-C only ends the waiting. */
  passive?: boolean;
  /** Print no outputs. */
  quiet?: boolean;
  /** Collect the outputs here, and print none. */
  outputs?: RunOutputs;
  /** Ends the waiting. */
  signal?: AbortSignal;
}

/**
 * Stream the run's outputs, or with `json` collect them. The first Ctrl-C interrupts the kernel;
 * a second one, like the timeout, only ends the waiting.
 */
export async function attend(
  { server, path }: Target,
  progress: Progress,
  options: AttendOptions
): Promise<Outcome> {
  const { json, timeout, passive, quiet, outputs = json ? new RunOutputs() : undefined } = options;
  const printer = new Printer(progress);
  const { id } = progress.run;
  let answers: Answers | undefined;
  const waiting = new AbortController();
  let error: Failure | undefined;
  const leave = (message: string) => {
    const runs = `jupyter-bridge runs ${asArgument(progress.file)}`;
    const hint = `It goes on. To see it: ${runs} follow ${id}; to end it: ${runs} cancel ${id}`;
    error = { code: 'timeout', message, hint };
    waiting.abort();
  };

  let interrupted = false;
  const onInterrupt = () => {
    if (interrupted || passive) {
      leave('Stopped waiting; the run has not ended.');
      return;
    }
    interrupted = true;
    printer.remark('Interrupting the kernel. Press Ctrl-C again to stop waiting.');
    const interrupting = progress.run.fresh
      ? cancelRun(server, id, waiting.signal)
      : command(server, 'interrupt', { path }, waiting.signal);
    interrupting.catch((failure: unknown) => {
      if (!waiting.signal.aborted) {
        printer.remark(errorInfo(failure).message);
      }
    });
  };
  process.on('SIGINT', onInterrupt);
  const timer =
    timeout === undefined
      ? undefined
      : setTimeout(() => leave(`The run has not ended after ${timeout} s.`), timeout * 1000);

  try {
    const onLost = () => printer.remark('The connection dropped. The run goes on; reconnecting.');
    const signal = AbortSignal.any([waiting.signal, ...(options.signal ? [options.signal] : [])]);
    for await (const event of followRun(server, id, {
      signal,
      onLost: server.connection && onLost
    })) {
      progress.apply(event);
      if (event.type === 'input') {
        answers ??= new (await import('./answers')).Answers(server, id, printer);
        answers.ask(event);
      } else if (event.type === 'cell' && event.status !== 'running') {
        answers?.ended(event.cell);
      }
      if (outputs && event.type === 'message') {
        outputs.add(event);
      } else if (!outputs && !quiet) {
        printer.print(event);
      }
    }
  } catch (failure) {
    error = errorInfo(failure);
  } finally {
    clearTimeout(timer);
    process.off('SIGINT', onInterrupt);
    waiting.abort();
    answers?.close();
    printer.finish();
  }
  return {
    data: describeRun(progress, outputs),
    error: progress.ended ? verdict(progress) : error,
    running: !progress.ended
  };
}

/** The fields that `--json` gives for a run. */
export function describeRun({ run }: Progress, outputs = new RunOutputs()): object {
  const cells = run.cells.map(({ index, id, status, execution_count }, position) => ({
    index,
    id,
    status,
    execution_count,
    outputs: outputs.of(position)
  }));
  return { run: run.id, status: run.status, cells };
}
