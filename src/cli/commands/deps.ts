import { printable } from '../../notebook/outputs/ansi';
import { type CellDependencies, dependencies, usersOfFile } from '../../operations/deps';
import type { Outcome } from '../outcome';
import { localTime } from '../present/outline';

export default async function deps(
  file: string,
  options: { cell?: string[]; file?: string }
): Promise<Outcome> {
  if (options.file !== undefined) return users(file, options.file);
  const { nodes, chosen, code, notes } = await dependencies(file, options.cell);
  const text = printable(code.map(node => describe(node, nodes)).join('\n')) || 'There is no code.';
  return { data: { path: file, cells: chosen }, text, notes };
}

async function users(file: string, wanted: string): Promise<Outcome> {
  const found = await usersOfFile(file, wanted);
  const lines = Object.entries(found).flatMap(([verb, cells]) =>
    cells.map(
      ({ index, name, time }) =>
        `${verb.replace('_', ' ')} cell ${index}${name ? ` "${name}"` : ''}${time ? ` at ${localTime(time)}` : ''}`
    )
  );
  const text = lines.join('\n') || `No cell of ${file} wrote or read ${wanted} when it last ran.`;
  return { data: { path: file, file: wanted, ...found }, text };
}

function describe(node: CellDependencies, nodes: readonly CellDependencies[]): string {
  const label = (index: number) =>
    `cell ${index}${nodes[index].name ? ` "${nodes[index].name}"` : ''}`;
  const lines = [
    ...node.inputs.map(({ cell, names }) => ['needs', `${label(cell)}: ${names.join(', ')}`]),
    ['defines', node.defines.join(', ')],
    ['changes', node.changes.join(', ')],
    ['reads', node.reads.join(', ')],
    ['writes', node.writes.join(', ')],
    ['feeds', node.dependents.join(', ')]
  ];
  const details = lines
    .filter(([, text]) => text)
    .map(([verb, text]) => `  ${verb.padEnd(8)} ${text}`);
  return [label(node.index), ...details].join('\n');
}
