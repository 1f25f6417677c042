import { BridgeError } from '../protocol';

/** The server does not know what the user calls the file, so it cannot give the command to type. */
export function suggestingOpen<T>(file: string, reply: Promise<T>): Promise<T> {
  return reply.catch((error: unknown) => {
    throw error instanceof BridgeError && error.code === 'no_host'
      ? new BridgeError(error.code, error.message, `Open it first: jupyter-bridge open ${file}`)
      : error;
  });
}
