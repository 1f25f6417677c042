import { loadNotebook, withIds } from '../client/fs/notebooks';
import { assess, ExecutionHistory, flowCell, isVariable } from '../dataflow';
import { chosenCells } from '../notebook/selection';
import { cellName } from '../script';

export interface CellDependencies {
  index: number;
  id: string;
  name: string | null;
  defines: string[];
  changes: string[];
  uses: string[];
  depends_on: number[];
  dependents: number[];
  /** For each of `depends_on`, the names that it takes from there. */
  inputs: { cell: number; names: string[] }[];
}

/** Which cells depend on which. `chosen` are those that `specs` name, and `code` those that run. */
export function dependencies(file: string, specs?: readonly string[]) {
  const document = loadNotebook(file);
  const cells = withIds(document);
  const flow = cells.map(cell => flowCell(cell.id, cell, document.language));
  const nodes = assess(flow, new ExecutionHistory(), null).map(
    (assessed, index): CellDependencies => {
      const { writes = new Map(), changes = new Set(), inputs = [] } = assessed ?? {};
      const written = [...writes.keys()].filter(isVariable);
      const taken = new Map<number, Set<string>>();
      for (const { cell, name } of inputs) {
        taken.set(cell, (taken.get(cell) ?? new Set<string>()).add(name));
      }
      const sources = [...taken.keys()].sort((a, b) => a - b);
      return {
        index,
        id: cells[index].id,
        name: cellName(cells[index]),
        defines: written.filter(name => !changes.has(name)),
        changes: written.filter(name => changes.has(name)),
        uses: inputs.map(({ name }) => name).filter(name => name !== '*'),
        depends_on: sources,
        dependents: [],
        inputs: sources.map(cell => ({ cell, names: [...taken.get(cell)!] }))
      };
    }
  );
  for (const { index, depends_on } of nodes) {
    depends_on.forEach(source => nodes[source].dependents.push(index));
  }

  const above = new Set<string | null>();
  const notes = nodes.flatMap(({ index, name }) => {
    const unknown = flow[index]?.deps.filter(other => !above.has(other)) ?? [];
    above.add(flow[index] ? name : null);
    return unknown.map(
      other => `Cell ${index} has deps=${other}, but no code cell above it has that name.`
    );
  });
  const chosen = chosenCells(cells, specs).map(index => nodes[index]);
  return { nodes, chosen, code: chosen.filter(({ index }) => flow[index]), notes };
}
