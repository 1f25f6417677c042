/** Comparing what has run with what a run from the top would do. */

import type { CellStateInfo } from '../protocol';
import { type Cell, cellName, isSkipped, type Language } from '../script';
import { isVariable, RANDOM } from './actions';
import { type Analysis, analyze } from './analyze';
import { type Binding, type Effects, effectsOf, type Execution, tokenIn } from './effects';
import {
  asPrecedent,
  type Entry,
  type ExecutionHistory,
  filesToken,
  isSameCode,
  usesOf
} from './history';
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
  /** The files that it read when it last ran, and that a cell above it wrote. */
  readonly fileInputs: readonly Input[];
  /** What it was imagined with. */
  readonly execution: Pick<Execution, 'precedent' | 'files'>;
}

/** Null for a cell that runs nothing. */
export function flowCell(key: string, cell: Cell, language?: Language): FlowCell | null {
  if (cell.type !== 'code' || !cell.source.trim() || isSkipped(cell)) return null;
  const tagged = [cell.metadata.tags ?? []]
    .flat()
    .flatMap(tag => /^deps=(.*)/.exec(String(tag))?.[1] ?? []);
  const deps = listOf([cell.metadata.deps ?? [], tagged]);
  return { key, name: cellName(cell), deps, ...analyze(cell.source, language) };
}

/** What a marker lists, with commas or as JSON. */
export function listOf(value: unknown): string[] {
  const items = [value ?? []].flat(2).flatMap(item => String(item).split(','));
  return items.map(item => item.trim()).filter(Boolean);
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

interface Judgement {
  readonly isKept: boolean;
  readonly isLive: boolean;
  /** Whether its files are to be written anew. By default they are if its code or inputs are others. */
  readonly rewrites?: boolean;
}

/**
 * Run from the top, in thought. A cell whose last execution is kept, and had the inputs that it
 * has here, gives what it gave then. Any other gives new values, which no execution has read.
 */
export function imagine(
  cells: Cells,
  { entries, scope: live, changed: changedFiles }: ExecutionHistory,
  judge: (entry: Entry, cell: FlowCell, position: number) => Judgement
): Imagined {
  const scope = new Namespace();
  const providers = new Map<string, number>();
  const leftovers = new Map(live);
  /** By path. A file outlasts the kernel, so it is no name of the scope. */
  const writers = new Map<string, { position: number; rewrites: boolean }>();
  for (const { actions } of leftovers.size ? cells.flatMap(cell => cell?.steps ?? []) : []) {
    for (const action of actions) if (action.type === 'bind') leftovers.delete(action.name);
  }
  const assessed = cells.map((cell, position): Assessment | null => {
    if (!cell) return null;
    const entry = entries.get(cell.key);
    const { isKept = false, isLive = false, rewrites } = entry ? judge(entry, cell, position) : {};
    const file = usesOf(entry)
      .map(use => ({ use, name: use.slice(use.indexOf(' ') + 1) }))
      .find(({ use, name }) => changedFiles.has(use) || writers.get(name)?.rewrites)?.name;
    const execution =
      file === undefined
        ? { precedent: asPrecedent(entry, cell), files: filesToken(entry) }
        : { files: newId(position) };
    const run = (id: string): Effects => effectsOf({ ...cell, id, ...execution }, scope, leftovers);
    let effects = run(isKept && file === undefined ? entry!.id : newId(position));
    const reads = [...effects.reads];
    const differing = reads.filter(([name, read]) => read?.token !== tokenIn(entry?.reads, name));
    const [changed] = differing.find(([name]) => isVariable(name)) ?? differing[0] ?? [];
    if (isKept && changed !== undefined) effects = run(newId(position));

    const writer = writers.get(file ?? '');
    const input =
      file === undefined
        ? changed && { name: shown(changed), cell: providers.get(changed) ?? null }
        : { name: file, cell: writer?.rewrites ? writer.position : null, file: true };
    const fileInputs = Object.keys(entry?.files?.read ?? {}).flatMap(name =>
      writers.has(name) ? [{ name, cell: writers.get(name)!.position }] : []
    );
    for (const name of Object.keys(entry?.files?.wrote ?? {})) {
      writers.set(name, { position, rewrites: rewrites ?? (!!input || !isSameCode(entry!, cell)) });
    }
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
      fileInputs,
      execution,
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
