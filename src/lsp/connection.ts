/** The connection to the editor, and the ways in which it can end. */

import type { Readable, Writable } from 'node:stream';
import { type Connection, createConnection, type WatchDog } from 'vscode-languageserver';
import {
  createProtocolConnection,
  StreamMessageReader,
  StreamMessageWriter
} from 'vscode-languageserver-protocol/node';
import { isRunning } from '../client/processes';

const WATCH_MS = 3000;
/** The library hands over one message at each turn, so the last ones are still queued at the end. */
const DRAIN_MS = 50;

/**
 * `ended` gives the exit status once the editor has said `exit`, hung up or died. Nothing may import
 * `vscode-languageserver/node`, which ends the process on the spot in each of these cases.
 */
export function connect(
  input: Readable,
  output: Writable
): { connection: Connection; ended: Promise<number> } {
  let end!: (status: number) => void;
  const ended = new Promise<number>(resolve => (end = resolve));
  const watchDog: WatchDog = {
    shutdownReceived: false,
    exit: end,
    initialize: ({ processId }) => {
      if (!processId) return;
      const look = () => isRunning(processId) || setTimeout(end, DRAIN_MS, 1);
      setInterval(look, WATCH_MS).unref();
    }
  };
  const reader = new StreamMessageReader(input);
  reader.onClose(() => setTimeout(end, DRAIN_MS, 0));
  const connection = createConnection(
    logger => createProtocolConnection(reader, new StreamMessageWriter(output), logger),
    watchDog
  );
  return { connection, ended };
}
