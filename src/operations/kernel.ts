/** What can be done to a file's kernel without running a cell. */

import describe from '../../jupyter_bridge/kernel/variables.py';
import { command } from '../client/http/api';
import { locate, type Target } from '../client/servers/locate';
import { pythonWish } from '../client/servers/python';
import { asArgument } from '../client/shell';
import { RunOutputs } from '../notebook/outputs/fold';
import { BridgeError, type ErrorCode, whenBuilt } from '../protocol';
import { pythonCall } from '../protocol/python';
import { languageOf } from '../script';
import type { Context } from './context';
import { waitForRun } from './run/follow';
import { queueRun } from './run/start';

export interface Variable {
  name: string;
  type: string;
  value: string;
  shape?: (number | null)[];
  columns?: { name: string; dtype: string }[];
  head?: string;
}

const MIME = 'application/vnd.jupyter-bridge.variables+json';

export type KernelAction = 'interrupt' | 'restart' | 'shutdown';

export async function controlKernel(
  target: Target,
  action: KernelAction,
  signal?: AbortSignal,
  onNote?: Context['onNote']
) {
  const { server, path } = target;
  const body = { path, ...(action === 'restart' && pythonWish(target)) };
  return { path, ...(await whenBuilt(() => command(server, action, body, signal), onNote)) };
}

export interface VariablesOptions extends Context {
  /** Only this one, in more detail. */
  name?: string;
  /** Also modules, and names that start with `_`. */
  all?: boolean;
  /** How many seconds to wait for a busy kernel. */
  timeout: number;
}

/** `variables` is null if the file has no kernel. */
export async function listVariables(file: string, options: VariablesOptions) {
  if (languageOf(file)?.pythonic === false) throw notPython(file);
  const { status, path } = await locate(file, options.server);
  const hasKernel = status.notebooks.some(notebook => notebook.path === path && notebook.kernel);
  return { path, variables: hasKernel ? await ask(file, options) : null };
}

async function ask(file: string, options: VariablesOptions): Promise<Variable[]> {
  const code = pythonCall(describe, null, options.name ?? null, !!options.all);
  const order = { ...options, client: 'exec', code, silent: true, input: false };
  const { target, progress } = await queueRun(file, order);
  const outputs = (progress.outputs = new RunOutputs());
  const error = await waitForRun(target.server, progress, options);
  if (error?.code === 'timeout') {
    const message = `The kernel of ${file} is still busy after ${options.timeout} s.`;
    throw new BridgeError('timeout', message, 'Wait for its run to end, or raise --timeout.');
  }
  for (const output of outputs.of(0)) {
    if ('data' in output && MIME in output.data) {
      return (output.data[MIME] as { variables: Variable[] }).variables;
    }
  }
  if (!error || error.code === 'cell_error') throw notPython(file);
  throw new BridgeError(
    error.code === 'aborted' ? 'kernel_dead' : (error.code as ErrorCode),
    error.message,
    error.hint
  );
}

function notPython(file: string): BridgeError {
  const hint = `Ask the kernel in its own language: jupyter-bridge exec ${asArgument(file)} CODE`;
  return new BridgeError('bad_request', 'Only IPython kernels can list their variables.', hint);
}
