import { printable } from '../client/ansi';
import { exitStatus, type Outcome } from './outcome';
import { paint, withLineBreak, write } from './terminal';

/**
 * Print how a command ended and set the exit status. The process is left to end by itself:
 * `process.exit` would cut off what a pipe has not yet taken.
 */
export function report(outcome: Outcome, json: boolean): void {
  const { data, text = '', error } = outcome;
  process.exitCode = exitStatus(outcome);
  if (json) {
    write('stdout', `${JSON.stringify({ schema: 1, ok: !error, ...data, error })}\n`);
    return;
  }
  write('stdout', withLineBreak(text));
  if (error?.code === 'cell_error') {
    // Bare and last, because editors parse it as `path:line: message`.
    write('stderr', `${printable(error.message)}\n`);
  } else if (error) {
    write('stderr', `${paint('stderr', 'red', 'error:')} ${printable(error.message)}\n`);
    write('stderr', error.hint && `${paint('stderr', 'dim', 'hint:')} ${printable(error.hint)}\n`);
  }
}
