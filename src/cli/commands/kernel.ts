/** The commands about a file's kernel. */

import { locate } from '../../client/servers/locate';
import { asArgument } from '../../client/shell';
import { printable } from '../../notebook/outputs/ansi';
import {
  controlKernel,
  type KernelAction,
  listVariables,
  type Variable,
  type VariablesOptions
} from '../../operations/kernel';
import { BridgeError } from '../../protocol';
import type { Outcome, ServerOptions } from '../outcome';
import { table } from '../present/outline';

const MAX_LISTED = 200;

/** `done` is the action's verb in the past tense. */
function kernelCommand(action: KernelAction, done: string) {
  return async (file: string, options: ServerOptions): Promise<Outcome> => ({
    data: await controlKernel(
      await locate(file, options.server),
      action,
      undefined,
      options.onNote
    ),
    text: `${done} the kernel of ${file}.`
  });
}

export const interrupt = kernelCommand('interrupt', 'Interrupted');
export const restart = kernelCommand('restart', 'Restarted');
export const shutdown = kernelCommand('shutdown', 'Shut down');

export async function vars(
  file: string,
  name: string | undefined,
  options: VariablesOptions
): Promise<Outcome> {
  const { path, variables } = await listVariables(file, { ...options, name });
  if (name === undefined) {
    const shown = variables?.slice(0, options.all ? undefined : MAX_LISTED) ?? [];
    const omitted = (variables?.length ?? 0) - shown.length;
    const rows = shown.map(({ name, type, value }) => [name, type, value]);
    const none = variables ? 'There are no variables.' : `${file} has no kernel yet.`;
    const more = omitted ? `\n[${omitted} more; get them with --all]` : '';
    return { data: { path, variables: shown, omitted }, text: (table(rows) || none) + more };
  }
  if (!variables?.length) {
    const hint = `Run the cell that defines it, or list the names: jupyter-bridge vars ${asArgument(file)}`;
    throw new BridgeError('not_found', `The kernel has no variable "${name}".`, hint);
  }
  return { data: { path, variables, variable: variables[0] }, text: details(variables[0]) };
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
