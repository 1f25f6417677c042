import { printable } from '../../client/ansi';
import { loadDocument } from '../../client/documents';
import { assess, flowCell, isVariable, Ledger } from '../../dataflow';
import { cellName, notebookLanguage } from '../../script';
import type { CommonOptions, Outcome } from '../outcome';
import { withIds } from '../present/outline';
import { chosenCells } from '../selecting';
import { withNotes } from '../sending';
import { note } from '../terminal';

interface Node {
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

export default function deps(file: string, options: CommonOptions & { cell?: string[] }): Outcome {
  const document = loadDocument(file);
  const language = notebookLanguage(file, document.metadata);
  const cells = withIds(document);
  const flow = cells.map(cell => flowCell(cell.id, cell, language));
  const nodes = assess(flow, new Ledger(), null).map((assessed, index): Node => {
    const { writes = new Map(), changes = new Set(), inputs = [] } = assessed ?? {};
    const written = [...writes.keys()].filter(isVariable);
    const sources = [...new Set(inputs.map(({ cell }) => cell))].sort((a, b) => a - b);
    const namesFrom = (source: number) => [
      ...new Set(inputs.filter(({ cell }) => cell === source).map(({ name }) => name))
    ];
    return {
      index,
      id: cells[index].id,
      name: cellName(cells[index]),
      defines: written.filter(name => !changes.has(name)),
      changes: written.filter(name => changes.has(name)),
      uses: inputs.map(({ name }) => name).filter(name => name !== '*'),
      depends_on: sources,
      dependents: [],
      inputs: sources.map(cell => ({ cell, names: namesFrom(cell) }))
    };
  });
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
  if (!options.json) {
    notes.forEach(text => note(printable(text)));
  }
  const chosen = chosenCells(cells, options.cell).map(index => nodes[index]);
  const code = chosen.filter(({ index }) => flow[index]);
  return {
    data: { path: file, cells: chosen, ...withNotes(notes) },
    text: printable(code.map(node => describe(node, nodes)).join('\n')) || 'There is no code.'
  };
}

function describe(node: Node, nodes: readonly Node[]): string {
  const label = (index: number) =>
    `cell ${index}${nodes[index].name ? ` "${nodes[index].name}"` : ''}`;
  const lines = [
    ...node.inputs.map(({ cell, names }) => ['needs', `${label(cell)}: ${names.join(', ')}`]),
    ['defines', node.defines.join(', ')],
    ['changes', node.changes.join(', ')],
    ['feeds', node.dependents.join(', ')]
  ];
  const details = lines
    .filter(([, text]) => text)
    .map(([verb, text]) => `  ${verb.padEnd(8)} ${text}`);
  return [label(node.index), ...details].join('\n');
}
