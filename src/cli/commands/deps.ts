import { printable } from '../../notebook/outputs/ansi';
import { type CellDependencies, dependencies } from '../../operations/deps';
import type { Outcome } from '../outcome';

export default function deps(file: string, options: { cell?: string[] }): Outcome {
  const { nodes, chosen, code, notes } = dependencies(file, options.cell);
  const text = printable(code.map(node => describe(node, nodes)).join('\n')) || 'There is no code.';
  return { data: { path: file, cells: chosen }, text, notes };
}

function describe(node: CellDependencies, nodes: readonly CellDependencies[]): string {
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
