import path from 'node:path';
import { loadNotebook, withIds } from '../client/fs/notebooks';
import { assess, ExecutionHistory, flowCell, isVariable } from '../dataflow';
import { chosenCells } from '../notebook/selection';
import { cellName } from '../script';
import { readResults } from './results/read';

export interface CellDependencies {
  index: number;
  id: string;
  name: string | null;
  defines: string[];
  changes: string[];
  uses: string[];
  /** Modules and files, as of its last run. */
  reads: string[];
  writes: string[];
  depends_on: number[];
  dependents: number[];
  /** For each of `depends_on`, the names that it takes from there. */
  inputs: { cell: number; names: string[] }[];
}

/** Which cells depend on which. `chosen` are those that `specs` name, and `code` those that run. */
export async function dependencies(file: string, specs?: readonly string[]) {
  const document = loadNotebook(file);
  const cells = withIds(document);
  const flow = cells.map(cell => flowCell(cell.id, cell, document.language));
  // Only a run can tell which files a cell uses. The rest needs no server.
  const ran = await readResults(file, undefined, () => []).catch(() => null);
  const entries = cells.map(({ id }) => ran?.history.entries.get(id));
  const writers = new Map<string, number>();
  const nodes = assess(flow, new ExecutionHistory(), null).map(
    (assessed, index): CellDependencies => {
      const { writes = new Map(), changes = new Set(), inputs = [] } = assessed ?? {};
      const written = [...writes.keys()].filter(isVariable);
      const taken = new Map<number, Set<string>>();
      const { read = {}, wrote = {} } = entries[index]?.files ?? {};
      const fed = Object.keys(read).flatMap(name =>
        writers.has(name) ? { name, cell: writers.get(name)! } : []
      );
      for (const name of Object.keys(wrote)) writers.set(name, index);
      for (const { cell, name } of [...inputs, ...fed]) {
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
        reads: Object.keys(read),
        writes: Object.keys(wrote),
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

/** The cells whose last run wrote or read `wanted`, which is a path from the current folder. */
export async function usersOfFile(file: string, wanted: string) {
  const { cells, history } = await readResults(file, undefined, () => []);
  const isWanted = (name: string) =>
    path.resolve(path.dirname(file), name) === path.resolve(wanted);
  const users = (side: 'read' | 'wrote') =>
    cells
      .filter(({ id }) => Object.keys(history.entries.get(id)?.files?.[side] ?? {}).some(isWanted))
      .map(({ index, id, name, result }) => ({ index, id, name, time: result?.time ?? null }));
  return { written_by: users('wrote'), read_by: users('read') };
}
