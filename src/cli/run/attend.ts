/** Staying with a run until it ends. */

import { command } from '../../client/api';
import { followRun } from '../../client/run/follow';
import type { Target } from '../../client/locate';
import { errorInfo } from '../../protocol';
import type { CommonOptions, Failure, Outcome } from '../outcome';
import { RunOutputs } from '../../client/run/outputs';
import { Printer } from './printer';
import type { Progress } from '../../client/run/progress';
import { verdict } from './verdict';

/** A laptop can take minutes to find another network, where a local server is simply gone. */
const CONNECTION_RETRY_MS = 600_000;

export interface AttendOptions extends CommonOptions {
  /** In seconds. */
  timeout?: number;
}

/**
 * Stream the run's outputs, or with `json` collect them. The first Ctrl-C interrupts the kernel;
 * a second one, like the timeout, only ends the waiting.
 */
export async function attend(
  { server, path }: Target,
  progress: Progress,
  { json, timeout }: AttendOptions
): Promise<Outcome> {
  const printer = new Printer(progress);
  const outputs = new RunOutputs();
  const waiting = new AbortController();
  let error: Failure | undefined;
  const leave = (message: string) => {
    const hint = `Its outputs go on to the page. To end it: jupyter-bridge interrupt ${progress.file}`;
    error = { code: 'timeout', message, hint };
    waiting.abort();
  };

  let interrupted = false;
  const onInterrupt = () => {
    if (interrupted) {
      leave('Stopped waiting; the run has not ended.');
      return;
    }
    interrupted = true;
    printer.remark('Interrupting the kernel. Press Ctrl-C again to stop waiting.');
    command(server, 'interrupt', { path }, waiting.signal).catch((failure: unknown) => {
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
    const patience = server.connection && { retryMs: CONNECTION_RETRY_MS, onLost };
    const options = { signal: waiting.signal, ...patience };
    for await (const event of followRun(server, progress.run.id, options)) {
      progress.apply(event);
      if (json && event.type === 'message') {
        outputs.add(event);
      } else {
        printer.print(event);
      }
    }
  } catch (failure) {
    error = errorInfo(failure);
  } finally {
    clearTimeout(timer);
    process.off('SIGINT', onInterrupt);
    waiting.abort();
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
