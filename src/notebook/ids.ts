import { MAX_CELLS } from '../protocol/limits';
import { type Cell, cellName, sha256 } from '../script';

/**
 * The ids by which the API and the command line know cells, the same in every process. None of
 * them comes to select another cell.
 *
 * A cell from an `.ipynb` keeps its own, unless that would be taken for an index, a range or another
 * cell's name: nbstripout numbers cells from 0. Then it gets a hash of its own.
 *
 * Any other gets a hash of its type, name and source, so an edit retires the id. Identical cells
 * can be told apart only by their order, so their ids also hash the file's `revision`: after any
 * change, an old id names neither rather than the wrong one.
 */
export function cellIds(cells: readonly (Cell & { id?: string })[], revision: string): string[] {
  const owned = count(cells.map(cell => cell.id));
  const names = cells.map(cellName);
  const named = count(names);
  const contents = cells.map(({ id, type, source }, index) => {
    const name = names[index] === null ? '' : ` ${JSON.stringify(names[index])}`;
    return id && owned.get(id) === 1 ? undefined : `${type}${name}\n${source}`;
  });
  const copies = count(contents);
  const seen = new Map<string, number>();
  return contents.map((content, index) => {
    if (content === undefined) {
      const id = cells[index].id!;
      const shadowed = (named.get(id) ?? 0) > (names[index] === id ? 1 : 0);
      return shadowed || isPosition(id) ? hashed(`id\n${id}`) : id;
    }
    const ordinal = seen.get(content) ?? 0;
    seen.set(content, ordinal + 1);
    const plain = hashed(content);
    const unique = copies.get(content) === 1 && !owned.has(plain) && !named.has(plain);
    return unique ? plain : hashed(`${revision} ${ordinal}\n${content}`);
  });
}

/** Whether a name or id would be read as an index or a range, in a file with enough cells. */
export function isPosition(label: string): boolean {
  return /^\d*:\d*$/.test(label) || (/^\d+$/.test(label) && Number(label) < MAX_CELLS);
}

function hashed(text: string): string {
  return `c-${sha256(text).slice(0, 12)}`;
}

function count<T>(items: readonly T[]): Map<T, number> {
  const counts = new Map<T, number>();
  for (const item of items) counts.set(item, (counts.get(item) ?? 0) + 1);
  return counts;
}
