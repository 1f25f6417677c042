/** What `sync` and `run` share: the text that they send, and what the page made of it. */

import { BridgeError, type Difference, MAX_SCRIPT_BYTES } from '../protocol';
import type { ServerOptions } from './outcome';
import type { Side } from '../client/copies/merge';
import { note } from './terminal';

export interface SendOptions extends ServerOptions {
  stdin?: boolean;
  client: string;
  prefer?: Side;
}

/** Undefined without `--stdin`, and then the server reads the file. */
export async function textToSend({ stdin }: SendOptions): Promise<string | undefined> {
  if (!stdin) {
    return undefined;
  }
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

export function noteDifference({ conflicts, text }: Difference, remarks: string[] = []): void {
  remarks.forEach(note);
  if (conflicts.length) {
    const cells = conflicts.map(({ index }) => index).join(', ');
    note(
      `Conflict in ${conflicts.length > 1 ? 'cells' : 'cell'} ${cells}: your text replaced an ` +
        'edit made in the page, which can be restored there.'
    );
  }
  if (text !== undefined) {
    note('The page differs from your text: it holds other edits too.');
  }
}

/** The field in which `--json` gives what is otherwise noted on standard error. */
export function withNotes(notes: string[]): { notes?: string[] } {
  return notes.length ? { notes } : {};
}
