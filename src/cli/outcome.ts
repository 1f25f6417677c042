import { printable, withoutEscapes } from '../notebook/outputs/ansi';
import type { Context, Failure, FailureCode } from '../operations/context';
import { hasColour, note, paint, withLineBreak, write } from './terminal';

export const Exit = { done: 0, raised: 1, usage: 2, unavailable: 3, timeout: 4 } as const;

/**
 * What a command's module resolves to. A command that cannot do its job throws a `BridgeError`
 * instead. It is called with its arguments and then its options, and prints only what streams.
 */
export interface Outcome {
  /** The fields that `--json` prints beside `schema` and `ok`. */
  data: object;
  /** What is printed without `--json`; a final line break is added if it lacks one. */
  text?: string;
  /** Remarks for standard error, which `--json` gives as `notes`. */
  notes?: string[];
  /** Set if the command failed and has `data` to show all the same. */
  error?: Failure;
  /** Set if the command leaves a run behind that has not ended. */
  running?: boolean;
}

/** The options that every command takes. */
export interface CommonOptions {
  json?: boolean;
}

/** The options of the commands that talk to a server. They are an operation's context too. */
export interface ServerOptions extends CommonOptions, Context {}

const EXITS: Record<FailureCode, number> = {
  cell_error: Exit.raised,
  aborted: Exit.raised,
  out_of_step: Exit.raised,
  not_found: Exit.usage,
  ambiguous_path: Exit.usage,
  no_such_cell: Exit.usage,
  bad_encoding: Exit.usage,
  bad_notebook: Exit.usage,
  bad_request: Exit.usage,
  too_large: Exit.usage,
  conflict: Exit.usage,
  no_server: Exit.unavailable,
  unauthorized: Exit.unavailable,
  no_host: Exit.unavailable,
  building: Exit.unavailable,
  no_kernel: Exit.unavailable,
  kernel_dead: Exit.unavailable,
  read_only: Exit.unavailable,
  disk_full: Exit.unavailable,
  internal: Exit.unavailable,
  timeout: Exit.unavailable
};

function exitStatus({ error, running }: Outcome): number {
  // A host that timed out ran nothing, and must not be taken for a run that goes on.
  if (error?.code === 'timeout' && running) return Exit.timeout;
  // A newer server may send a code that is not known here.
  return error ? (EXITS[error.code] ?? Exit.unavailable) : Exit.done;
}

/**
 * Print how a command ended and set the exit status. The process is left to end by itself:
 * `process.exit` would cut off what a pipe has not yet taken.
 */
export function report(outcome: Outcome, json: boolean): void {
  const { data, text = '', notes = [], error } = outcome;
  process.exitCode = exitStatus(outcome);
  if (json) {
    const reply = { schema: 1, ok: !error, ...data, ...(notes.length > 0 && { notes }), error };
    write('stdout', `${JSON.stringify(reply)}\n`);
    return;
  }
  notes.forEach(note);
  write('stdout', withoutEscapes(withLineBreak(text), hasColour('stdout')));
  if (error?.code === 'cell_error') {
    // Bare and last, because editors parse it as `path:line: message`.
    write('stderr', `${printable(error.message)}\n`);
  } else if (error) {
    write('stderr', `${paint('stderr', 'red', 'error:')} ${printable(error.message)}\n`);
    write('stderr', error.hint && `${paint('stderr', 'dim', 'hint:')} ${printable(error.hint)}\n`);
  }
}
