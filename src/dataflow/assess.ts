/** Comparing what has run with what a run from the top would do. */

import type { CellStateInfo } from '../protocol';
import { type Cell, cellName, hasTag, type Language } from '../script';
import { isVariable, RANDOM } from './actions';
import { type Analysis, analyze } from './analyze';
import { type Binding, type Effects, effectsOf, type Execution, tokenIn } from './effects';
import { asPrecedent, type Entry, type ExecutionHistory, isSameCode } from './history';
import { Namespace } from './namespace';

export interface FlowCell extends Analysis, Pick<Execution, 'name' | 'deps'> {
  readonly key: string;
}

/** A name that a cell reads, and the position of the cell that last set or changed it. */
export interface Input {
  readonly name: string;
  readonly cell: number;
}

export interface Assessment extends Effects {
  readonly info: CellStateInfo;
  readonly inputs: readonly Input[];
  /** The names that it reads and that no cell above defines. */
  readonly orphans: string[];
}

/** Null for a cell that runs nothing. */
export function flowCell(key: string, cell: Cell, language?: Language): FlowCell | null {
  if (cell.type !== 'code' || !cell.source.trim() || hasTag(cell, 'skip-execution')) return null;
  const listed = [cell.metadata.deps ?? []].flat().flatMap(item => String(item).split(','));
  const deps = listed.map(name => name.trim()).filter(name => name);
  return { key, name: cellName(cell), deps, ...analyze(cell.source, language) };
}

export type Cells = readonly (FlowCell | null)[];

/** `process` names the kernel's present process; null if there is no kernel. */
export function assess(
  cells: Cells,
  history: ExecutionHistory,
  process: string | null
): (Assessment | null)[] {
  return imagineKept(cells, discountOverwritten(cells, history, process), process).cells;
}

function imagineKept(cells: Cells, history: ExecutionHistory, process: string | null): Imagined {
  return imagine(cells, history, (entry, cell) => {
    return { isKept: !!asPrecedent(entry, cell), isLive: entry.process === process };
  });
}

/**
 * An earlier result counts as edited if other code, such as the cell on another branch, has since
 * replaced what it left in the kernel.
 */
export function discountOverwritten(
  cells: Cells,
  history: ExecutionHistory,
  process: string | null
): ExecutionHistory {
  const revived = cells.map(cell => {
    const entry = cell && history.entries.get(cell.key);
    return entry?.revived && entry.process === process ? entry : undefined;
  });
  if (!revived.some(Boolean)) return history;
  const imagined = imagineKept(cells, history, process);
  const result = history.copy();
  const written = new Set(
    imagined.cells.flatMap(cell => Array.from(cell?.writes ?? [], ([n, { token }]) => n + token))
  );
  revived.forEach((entry, at) => {
    const names = entry ? [...imagined.cells[at]!.writes.keys()].filter(isVariable) : [];
    const isLost = (name: string) => !written.has(name + history.scope.get(name)?.token);
    if (imagined.cells[at]?.info.state === 'fresh' && names.some(isLost))
      result.entries.set(cells[at]!.key, { ...entry!, code: '', normalized: '' });
  });
  return result;
}

export interface Imagined {
  readonly cells: (Assessment | null)[];
  readonly scope: Map<string, Binding>;
  /** The position of the cell that last set or changed each name. */
  readonly providers: Map<string, number>;
}

/**
 * Run from the top, in thought. A cell whose last execution is kept, and had the inputs that it
 * has here, gives what it gave then. Any other gives new values, which no execution has read.
 */
export function imagine(
  cells: Cells,
  { entries, scope: live }: ExecutionHistory,
  judge: (entry: Entry, cell: FlowCell, position: number) => { isKept: boolean; isLive: boolean }
): Imagined {
  const scope = new Namespace();
  const providers = new Map<string, number>();
  const leftovers = new Map(live);
  for (const { actions } of leftovers.size ? cells.flatMap(cell => cell?.steps ?? []) : []) {
    for (const action of actions) if (action.type === 'bind') leftovers.delete(action.name);
  }
  const assessed = cells.map((cell, position): Assessment | null => {
    if (!cell) return null;
    const entry = entries.get(cell.key);
    const { isKept = false, isLive = false } = entry ? judge(entry, cell, position) : {};
    const precedent = asPrecedent(entry, cell);
    const run = (id: string): Effects => effectsOf({ ...cell, id, precedent }, scope, leftovers);
    let effects = run(isKept ? entry!.id : newId(position));
    const reads = [...effects.reads];
    const differing = reads.filter(([name, read]) => read?.token !== tokenIn(entry?.reads, name));
    const [changed] = differing.find(([name]) => isVariable(name)) ?? differing[0] ?? [];
    if (isKept && changed !== undefined) effects = run(newId(position));

    const input = changed && { name: shown(changed), cell: providers.get(changed) ?? null };
    const inputs = reads.flatMap(([name, read]) =>
      read ? [{ name: shown(name), cell: providers.get(name)! }] : []
    );
    for (const [name, binding] of effects.writes) {
      scope.set(name, binding);
      providers.set(name, position);
    }
    return {
      ...effects,
      info: stateOf(cell, entry, input || undefined, isLive),
      inputs,
      orphans: reads.flatMap(([name, read]) => (read ? [] : [name]))
    };
  });
  return { cells: assessed, scope, providers };
}

export const newId = (position: number): string => `new-${position}`;

/** `*` stands for whatever the cell may have defined or done. */
function shown(name: string): string {
  return isVariable(name) ? name : name === RANDOM ? 'random' : '*';
}

function stateOf(
  cell: FlowCell,
  entry: Entry | undefined,
  input: CellStateInfo['input'],
  isLive: boolean
): CellStateInfo {
  if (!entry) return { state: 'never_run', stale: false };
  const { seconds } = entry;
  if (!isSameCode(entry, cell)) return { state: 'edited', stale: true, seconds };
  if (input) return { state: 'input_changed', stale: true, input, seconds };
  if (!isLive) return { state: 'earlier_kernel', stale: true, seconds };
  return { state: entry.failed ? 'failed' : 'fresh', stale: false, seconds };
}
