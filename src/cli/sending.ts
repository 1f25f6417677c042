/** What `sync` and `run` share: the text that they send, and what the page made of it. */

import type { Side } from '../client/copies/merge';
import { BridgeError, type Difference, MAX_SCRIPT_BYTES } from '../protocol';
import type { ServerOptions } from './outcome';

export interface SendOptions extends ServerOptions {
  stdin?: boolean;
  client: string;
  prefer?: Side;
}

/** Standard input, decoded as a script would be. */
export async function readStdin(): Promise<string> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of process.stdin as AsyncIterable<Buffer>) {
    chunks.push(chunk);
    size += chunk.length;
    if (size > MAX_SCRIPT_BYTES) {
      const message = `The text on standard input is over ${MAX_SCRIPT_BYTES >> 20} MiB.`;
      throw new BridgeError('too_large', message, 'Split the script, or move its data to a file.');
    }
  }
  const { decodeScript } = await import('../script');
  return decodeScript(Buffer.concat(chunks)).text;
}

export function differenceNotes({ conflicts, text }: Difference): string[] {
  const cells = `${conflicts.length > 1 ? 'cells' : 'cell'} ${conflicts.map(({ index }) => index).join(', ')}`;
  return [
    conflicts.length > 0 &&
      `Conflict in ${cells}: your text replaced an edit made in the page, which can be restored there.`,
    text !== undefined && 'The page differs from your text: it holds other edits too.'
  ].filter(note => note !== false);
}
