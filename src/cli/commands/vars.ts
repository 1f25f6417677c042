import { printable } from '../../client/ansi';
import { asArgument } from '../../client/shell';
import { isScriptPath, languageOf } from '../../script';
import { locate } from '../../client/locate';
import { BridgeError } from '../../protocol';
import type { Outcome, ServerOptions } from '../outcome';
import { attend } from '../run/attend';
import { launch } from '../run/launch';
import { table } from '../present/table';
import describe from '../vars/describe.py' with { type: 'text' };
import { RunOutputs } from '../../client/run/outputs';

interface Options extends ServerOptions {
  all?: boolean;
  timeout: number;
}

interface Variable {
  name: string;
  type: string;
  value: string;
  shape?: (number | null)[];
  columns?: { name: string; dtype: string }[];
  head?: string;
}

const MIME = 'application/vnd.jupyter-bridge.variables+json';
const MAX_LISTED = 200;

export default async function vars(
  file: string,
  name: string | undefined,
  options: Options
): Promise<Outcome> {
  if (isScriptPath(file) && !languageOf(file)?.pythonic) {
    throw notPython(file);
  }
  const { status, path } = await locate(file, options.server);
  const hasKernel = status.notebooks.some(notebook => notebook.path === path && notebook.kernel);
  const variables = hasKernel ? await ask(file, name, options) : [];
  if (name === undefined) {
    const shown = options.all ? variables : variables.slice(0, MAX_LISTED);
    const omitted = variables.length - shown.length;
    const rows = shown.map(({ name, type, value }) => [name, type, value]);
    const none = hasKernel ? 'There are no variables.' : `${file} has no kernel yet.`;
    const more = omitted ? `\n[${omitted} more; get them with --all]` : '';
    return { data: { path, variables: shown, omitted }, text: (table(rows) || none) + more };
  }
  if (!variables.length) {
    const hint = `Run the cell that defines it, or list the names: jupyter-bridge vars ${asArgument(file)}`;
    throw new BridgeError('not_found', `The kernel has no variable "${name}".`, hint);
  }
  return { data: { path, variables, variable: variables[0] }, text: details(variables[0]) };
}

async function ask(file: string, name: string | undefined, options: Options): Promise<Variable[]> {
  // A JSON string is a Python string too. The user may have given any built-in name another use.
  const wanted = name === undefined ? 'None' : JSON.stringify(name);
  const call = `report(shell.user_ns, shell, ${wanted}, ${options.all ? 'True' : 'False'})`;
  const program = `${describe}\nshell = __import__("IPython").get_ipython()\n${call}`;
  const request = `__import__("builtins").exec(${JSON.stringify(program)}, {})`;
  const settings = { ...options, client: 'exec', wait: false };
  const { target, progress } = await launch(file, { code: request, silent: true }, settings);
  const outputs = new RunOutputs();
  const { error } = await attend(target, progress, { ...options, outputs, passive: true });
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
  const code = error.code === 'aborted' ? 'kernel_dead' : error.code;
  throw new BridgeError(code, error.message, error.hint);
}

function details({ name, type, value, shape, columns, head }: Variable): string {
  const types = columns?.map(({ name, dtype }) => [`  ${name}`, dtype]) ?? [];
  const omitted = columns && shape?.[1] ? shape[1] - columns.length : 0;
  const parts = [
    `${name}: ${type}${shape ? `, ${value}` : `\n${value}`}`,
    columns && `columns:\n${table(types)}${omitted ? `\n  [${omitted} more]` : ''}`,
    head && `first rows:\n${head}`
  ];
  return printable(parts.filter(Boolean).join('\n'));
}

function notPython(file: string): BridgeError {
  const hint = `Ask the kernel in its own language: jupyter-bridge exec ${asArgument(file)} CODE`;
  return new BridgeError('bad_request', 'Only IPython kernels can list their variables.', hint);
}
