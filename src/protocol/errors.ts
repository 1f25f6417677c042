/** The stable error codes of the HTTP API and the command line, each with its HTTP status. */
export const ERROR_STATUS = {
  bad_request: 400,
  unauthorized: 403,
  read_only: 403,
  not_found: 404,
  no_such_cell: 404,
  ambiguous_path: 409,
  conflict: 409,
  no_kernel: 409,
  kernel_dead: 409,
  too_large: 413,
  bad_encoding: 422,
  bad_notebook: 422,
  internal: 500,
  no_server: 502,
  no_host: 503,
  building: 503,
  timeout: 504,
  disk_full: 507
};

export type ErrorCode = keyof typeof ERROR_STATUS;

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

/** An error's cause and its fix, as one text. */
export function explain(error: unknown): string {
  const { message, hint } = errorInfo(error);
  return `${message} ${hint}`;
}

/** Send a command again for as long as its environment is being built, and tell how that goes. */
export async function whenBuilt<T>(
  send: () => Promise<T>,
  tell?: (text: string) => void
): Promise<T> {
  for (let said = ''; ;) {
    try {
      return await send();
    } catch (error) {
      const { code, message } = errorInfo(error);
      if (code !== 'building') throw error;
      if (message !== said) tell?.((said = message));
    }
  }
}

/** `lack` follows the words "too old". */
export function serverTooOld(lack: string): BridgeError {
  const message = `The server's Jupyter Bridge is too old ${lack}.`;
  return new BridgeError('no_server', message, 'Upgrade Jupyter Bridge there, and restart it.');
}
