import { sha256 as hash } from '@noble/hashes/sha2';
import { bytesToHex } from '@noble/hashes/utils';
import type { Cell } from './cell';

/** In hex. A string is hashed as UTF-8. */
export function sha256(data: Uint8Array | string): string {
  return bytesToHex(hash(data));
}

/**
 * The ids by which the API and the command line know cells, the same in every process.
 *
 * A cell from an `.ipynb` keeps its own. Any other gets a hash of its type and source, so an edit
 * retires the id. Identical cells can be told apart only by their order, so their ids also hash
 * the file's `revision`: after any change, an old id names neither rather than the wrong one.
 */
export function cellIds(cells: readonly (Cell & { id?: string })[], revision: string): string[] {
  const owned = count(cells.map(cell => cell.id));
  const contents = cells.map(cell =>
    cell.id && owned.get(cell.id) === 1 ? undefined : `${cell.type}\n${cell.source}`
  );
  const copies = count(contents);
  const seen = new Map<string, number>();
  return contents.map((content, index) => {
    if (content === undefined) return cells[index].id!;
    const ordinal = seen.get(content) ?? 0;
    seen.set(content, ordinal + 1);
    const salt = copies.get(content) === 1 ? '' : `${revision} ${ordinal}\n`;
    return `c-${sha256(salt + content).slice(0, 12)}`;
  });
}

function count<T>(items: readonly T[]): Map<T, number> {
  const counts = new Map<T, number>();
  for (const item of items) counts.set(item, (counts.get(item) ?? 0) + 1);
  return counts;
}
