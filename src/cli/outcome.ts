import type { ErrorCode, ErrorInfo } from '../protocol';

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
  /** Set if the command failed and has `data` to show all the same. */
  error?: Failure;
  /** Set if the command leaves a run behind that has not ended. */
  running?: boolean;
}

/** The codes that only the command line has: how a run ended, if not well. */
export type FailureCode = ErrorCode | 'cell_error' | 'aborted';

export interface Failure extends Omit<ErrorInfo, 'code'> {
  code: FailureCode;
}

/** The options that every command takes. */
export interface CommonOptions {
  json?: boolean;
}

/** The options of the commands that talk to a server. */
export interface ServerOptions extends CommonOptions {
  server?: string;
}

const EXITS: Record<FailureCode, number> = {
  cell_error: Exit.raised,
  aborted: Exit.raised,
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
  no_kernel: Exit.unavailable,
  kernel_dead: Exit.unavailable,
  read_only: Exit.unavailable,
  disk_full: Exit.unavailable,
  internal: Exit.unavailable,
  timeout: Exit.unavailable
};

export function exitStatus({ error, running }: Outcome): number {
  // A host that timed out ran nothing, and must not be taken for a run that goes on.
  if (error?.code === 'timeout' && running) {
    return Exit.timeout;
  }
  // A newer server may send a code that is not known here.
  return error ? (EXITS[error.code] ?? Exit.unavailable) : Exit.done;
}
