/** Choosing what to run, so that stale cells become fresh. */

import { isVariable, UNKNOWN } from './actions';
import { assess, type Cells, discountOverwritten, imagine, type Imagined, newId } from './assess';
import { effectsOf, type Scope } from './effects';
import { asPrecedent, type ExecutionHistory } from './history';
import { Namespace } from './namespace';

/**
 * The positions of the fewest cells that make the `targets` fresh, in order. Without targets they
 * make every cell fresh, and leave every name as a run from the top would.
 */
export function plan(
  cells: Cells,
  history: ExecutionHistory,
  process: string | null,
  targets?: ReadonlySet<number>
): number[] {
  const chosen = new Set<number>();
  const intact = discountOverwritten(cells, history, process);
  const start = process !== null && history.process === process ? history.scope : new Map();
  // A file that an earlier kernel wrote is as good as it was.
  const outdated = history.uses().length
    ? assess(cells, history, process).map(each =>
        /^(edited|input_changed)$/.test(each?.info.state ?? '')
      )
    : [];
  for (let size = -1; size < chosen.size;) {
    size = chosen.size;
    const imagined = imagine(cells, intact, (entry, cell, position) => {
      const isLive = process !== null && entry.process === process;
      const isKept = isLive && !!asPrecedent(entry, cell) && !chosen.has(position);
      return { isKept, isLive, rewrites: !!outdated[position] || chosen.has(position) };
    });
    imagined.cells.forEach((cell, position) => {
      if (cell && cell.info.state !== 'fresh' && (targets?.has(position) ?? true)) {
        chosen.add(position);
      }
      for (const input of chosen.has(position) ? cell!.fileInputs : []) {
        if (outdated[input.cell]) chosen.add(input.cell);
      }
    });
    // Until a pass adds nothing, its ids are not those that the chosen cells will have.
    if (chosen.size === size) addProviders(cells, imagined, start, chosen, !targets);
  }
  return [...chosen].sort((a, b) => a - b);
}

/** Play the chosen cells on the kernel's namespace, and add those whose values they would miss. */
function addProviders(
  cells: Cells,
  imagined: Imagined,
  start: Scope,
  chosen: Set<number>,
  toTheEnd: boolean
): void {
  const live = new Namespace(start);
  const needed = new Set<number>();
  const needInputs = (position: number, scope: Scope): void => {
    const { reads, inputs } = imagined.cells[position]!;
    [...reads]
      .filter(([, read]) => read)
      .forEach(([name, read], at) => {
        if (scope.get(name)?.token !== read!.token) needed.add(inputs[at].cell);
      });
  };
  cells.forEach((cell, position) => {
    if (!cell || !chosen.has(position)) return;
    needInputs(position, live);
    const { orphans, execution } = imagined.cells[position]!;
    const { writes } = effectsOf({ ...cell, id: newId(position), orphans, ...execution }, live);
    for (const [name, binding] of writes) live.set(name, binding);
  });
  for (const [name, { token }] of toTheEnd ? imagined.scope : []) {
    const matters = isVariable(name) || name === UNKNOWN;
    if (matters && live.get(name)?.token !== token) needed.add(imagined.providers.get(name)!);
  }
  // A set's iterator reaches what is added meanwhile, so a long chain takes one pass.
  for (const position of needed) {
    if (chosen.has(position)) continue;
    chosen.add(position);
    needInputs(position, start);
  }
}
