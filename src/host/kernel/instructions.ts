/** What a kernel is told along with each cell, so that a script behaves as under Python. */

import { PathExt } from '@jupyterlab/coreutils';
import { analyze, type Assessment, isVariable, listOf, RANDOM } from '../../dataflow';
import { movedNote } from '../../notebook/interpreter';
import { joinStatements, type PlacedCell } from '../../notebook/statements';
import {
  BridgeError,
  type ExecuteRequest,
  type Guard,
  type Interpreter,
  type Selection
} from '../../protocol';
import { type Cell, hasTag, isSkipped, python } from '../../script';

export interface Instruction {
  /** What runs in place of the cell's source. */
  code?: string;
  may_raise?: boolean;
  /** The script's name, for `sys.argv` and warnings. Without it, `exit()` is IPython's own. */
  name?: string;
  /** Its absolute path, if it is on the server's disk. */
  file?: string;
  /** What follows the name in `sys.argv`. Without it, that is left as it is once it has been set. */
  argv?: string[];
  /** The script line of the cell's first line that is not blank. */
  line?: number;
  set?: Record<string, string>;
  /** The kernel ends after this cell. */
  last?: boolean;
  /** The files that its marker says it reads. */
  reads?: string[];
  /** With `cache=true`: where to keep it, the names that it takes and gives, and whether to use what is kept. */
  cache?: { folder: string; reads: string[]; writes: string[]; restores: boolean };
  /** For a `ModuleNotFoundError`: why this Python runs, and what to do about `PACKAGE`. */
  python?: { why: string; fix: string };
  autoreload?: boolean;
}

export type Order = Pick<ExecuteRequest, 'args' | 'set' | 'no_cache'>;

export interface Subject {
  readonly path: string;
  readonly file: string | null;
  readonly isScript: boolean;
  readonly isPython: boolean;
  readonly cells: readonly PlacedCell[];
  readonly interpreter: Interpreter | null;
  /** What the cell at an index reads and writes. Without it, nothing is cached. */
  readonly flow?: (index: number) => Pick<Assessment, 'reads' | 'writes'> | null;
}

export function surroundings(interpreter: Interpreter | null): Instruction {
  if (!interpreter) return {};
  const { why, install, running, autoreload } = interpreter;
  const python = running
    ? { why: 'which the kernel was started with', fix: movedNote(interpreter) }
    : { why, fix: `To install the package: ${install}` };
  return { python, autoreload };
}

/** For each of the `chosen` indexes. A run that the user started in the page has no `order`. */
export function instructionsFor(
  { path, file, isScript, isPython, cells, interpreter, flow }: Subject,
  chosen: readonly number[],
  order?: Order
): Instruction[] {
  const joined = isScript && isPython ? joinStatements(cells, chosen) : [];
  const name = isScript || order ? PathExt.basename(path) : undefined;
  const cacheOf = (index: number, at: number): Instruction['cache'] => {
    if (!interpreter || !flow || !/^true$/i.test(String(cells[index].metadata.cache)))
      return undefined;
    // Cells that run as one statement are cached as one.
    const end = joined.findIndex((code, other) => other > at && code !== '');
    const parts = chosen
      .slice(at, joined.length && end < 0 ? undefined : Math.max(end, at + 1))
      .map(flow);
    const names = (side: 'reads' | 'writes') => [
      ...new Set(
        parts.flatMap(part =>
          [...(part?.[side] ?? [])].flatMap(([name, bound]) =>
            isVariable(name) || (name === RANDOM && bound) ? name : []
          )
        )
      )
    ];
    return {
      folder: interpreter.cache,
      reads: names('reads'),
      writes: names('writes'),
      restores: !order?.no_cache
    };
  };
  return chosen.map((index, at) => ({
    ...surroundings(interpreter),
    cache: cacheOf(index, at),
    reads: listOf(cells[index].metadata.reads),
    // An empty request would not be counted, and so would take the count of the one before.
    code: joined[at] === '' ? 'pass' : joined[at],
    may_raise: hasTag(cells[index], 'raises-exception') || undefined,
    name,
    file: isScript ? (file ?? undefined) : undefined,
    argv: order && (order.args ?? []),
    line: isScript ? cells[index].line : undefined,
    set: isParameters(cells[index]) && Object.keys(order?.set ?? {}).length ? order!.set : undefined
  }));
}

/** `chosen` as it is to run: less skipped cells, unless one is all that was asked for, and with the parameters. */
export function toRun(
  cells: readonly Cell[],
  chosen: readonly number[],
  order: Order & Selection
): number[] {
  const isNamed = chosen.length === 1 && !order.scope && (order.line ?? order.cells) !== undefined;
  const kept = chosen.filter(index => isNamed || !isSkipped(cells[index]));
  const names = Object.keys(order.set ?? {});
  if (!names.length) return kept;
  const parameters = cells.flatMap((cell, index) => (isParameters(cell) ? index : []));
  checkNames(
    names,
    parameters.map(index => cells[index])
  );
  return [...parameters.filter(index => !kept.includes(index)), ...kept];
}

/** `guard` is undefined while the kernel has not said. */
export function checkParameters({ set = {} }: Order, guard: Guard | undefined): void {
  if (!Object.keys(set).length || guard === 'full' || guard === 'chain') return;
  const message =
    'Parameters can be set only in ipykernel, and this kernel has not said that it is.';
  const hint = 'Choose one with --kernel, or use --fresh if the kernel is busy.';
  throw new BridgeError('bad_request', message, hint);
}

function isParameters(cell: Cell): boolean {
  return cell.type === 'code' && hasTag(cell, 'parameters');
}

/** A misspelt name would run a whole sweep on the default. */
function checkNames(names: readonly string[], parameters: readonly Cell[]): void {
  if (!parameters.length) {
    const hint = 'Tag the cell that assigns the defaults: # %% tags=["parameters"]';
    throw new BridgeError('bad_request', 'No cell has the tag "parameters".', hint);
  }
  const actions = parameters.flatMap(({ source }) =>
    analyze(source, python).steps.flatMap(({ actions }) => actions)
  );
  const bound = new Set(actions.flatMap(action => (action.type === 'bind' ? action.name : [])));
  const isUnsure = actions.some(({ type }) => type === 'doubt');
  const unknown = names.find(
    name => !bound.has(name) && !(isUnsure && /^\p{ID_Continue}+$/u.test(name))
  );
  if (unknown === undefined) return;
  const message = `The cell tagged "parameters" does not assign ${unknown}.`;
  throw new BridgeError(
    'bad_request',
    message,
    `It assigns: ${[...bound].join(', ') || 'nothing'}.`
  );
}
