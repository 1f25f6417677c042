/** The stable error codes of the HTTP API and the command line. */
export type ErrorCode =
  | 'no_server'
  | 'unauthorized'
  | 'no_host'
  | 'not_found'
  | 'ambiguous_path'
  | 'no_such_cell'
  | 'bad_encoding'
  | 'bad_notebook'
  | 'bad_request'
  | 'too_large'
  | 'conflict'
  | 'timeout'
  | 'no_kernel'
  | 'kernel_dead'
  | 'read_only'
  | 'disk_full'
  | 'internal';

/** An error as it travels: what went wrong, and what the user can do about it. */
export interface ErrorInfo {
  code: ErrorCode;
  message: string;
  hint: string;
}

export class BridgeError extends Error implements ErrorInfo {
  constructor(
    readonly code: ErrorCode,
    message: string,
    readonly hint: string
  ) {
    super(message);
    this.name = 'BridgeError';
  }

  static from({ code, message, hint }: ErrorInfo): BridgeError {
    return new BridgeError(code, message, hint);
  }
}

/** Describe anything thrown. What is not a `BridgeError` is a fault of ours. */
export function errorInfo(error: unknown): ErrorInfo {
  if (error instanceof BridgeError) {
    return { code: error.code, message: error.message, hint: error.hint };
  }
  return {
    code: 'internal',
    message: error instanceof Error ? error.message : String(error),
    hint: 'This is a fault in Jupyter Bridge. Please report it.'
  };
}
