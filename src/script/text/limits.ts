import { BridgeError } from '../../protocol/errors';
import { MAX_CELLS, MAX_SCRIPT_BYTES } from '../../protocol/limits';

export function checkSize(bytes: number, subject = 'The script'): void {
  if (bytes <= MAX_SCRIPT_BYTES) return;
  throw new BridgeError(
    'too_large',
    `${subject} is larger than ${MAX_SCRIPT_BYTES >> 20} MiB.`,
    'Move its data into files of their own, or split it into several scripts.'
  );
}

export function checkTextSize(text: string, subject: string): void {
  // A UTF-16 unit takes one to three bytes, so most texts need not be encoded to tell.
  const unsure = text.length <= MAX_SCRIPT_BYTES && text.length * 3 > MAX_SCRIPT_BYTES;
  checkSize(unsure ? new TextEncoder().encode(text).length : text.length, subject);
}

export function checkCellCount(count: number, subject: string): void {
  if (count <= MAX_CELLS) return;
  throw new BridgeError(
    'too_large',
    `${subject} has more than ${MAX_CELLS.toLocaleString('en')} cells.`,
    'Join some of its cells, or split it into several files.'
  );
}
