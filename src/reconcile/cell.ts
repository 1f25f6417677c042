import { type Cell, isBare, sameCell, sameJSON, trimSource } from '../script';
import { type Merged, mergeText, type Winner } from './text';

/** JSON with sorted keys, so that equal values give equal text. */
export function canonical(value: unknown): string {
  if (isBare(value)) return '{}';
  return JSON.stringify(value, (_, item: unknown) =>
    item && typeof item === 'object' && !Array.isArray(item)
      ? Object.fromEntries(Object.entries(item).sort(([a], [b]) => (a < b ? -1 : 1)))
      : item
  );
}

/**
 * Merge source, type and each metadata key on their own. `undefined` stands for a deleted cell,
 * which collides with any edit.
 */
export function mergeCell(
  base: Cell | undefined,
  ours: Cell | undefined,
  theirs: Cell | undefined,
  winner: Winner
): Merged<Cell | undefined> {
  if (sameCell(ours, theirs) || sameCell(base, theirs)) return { value: ours, conflict: false };
  if (sameCell(base, ours)) return { value: theirs, conflict: false };
  if (!ours || !theirs) return { value: winner === 'ours' ? ours : theirs, conflict: true };

  const source = mergeText(base?.source ?? '', ours.source, theirs.source, winner);
  let conflict = source.conflict;
  const pick = <T>(field: (cell: Cell) => T): T => {
    const [old, mine, other] = [base && field(base), field(ours), field(theirs)];
    if (sameJSON(mine, other) || sameJSON(old, other)) return mine;
    if (sameJSON(old, mine)) return other;
    conflict = true;
    return winner === 'ours' ? mine : other;
  };
  const type = pick(cell => cell.type);
  const metadata = Object.fromEntries(
    Object.keys({ ...ours.metadata, ...theirs.metadata })
      .map(key => [key, pick(cell => cell.metadata[key])] as const)
      .filter(([, value]) => value !== undefined)
  );
  return { value: { type, source: trimSource(source.value), metadata }, conflict };
}
