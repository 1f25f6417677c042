/** The files of `jupyter_bridge/kernel`, as requests for a Python kernel. */

import type { Kernel } from '@jupyterlab/services';
import breakpoints from '../../../jupyter_bridge/kernel/breakpoints.py';
import cache from '../../../jupyter_bridge/kernel/cache.py';
import child from '../../../jupyter_bridge/kernel/child.py';
import delivery from '../../../jupyter_bridge/kernel/delivery.py';
import exits from '../../../jupyter_bridge/kernel/exits.py';
import guard from '../../../jupyter_bridge/kernel/guard.py';
import leftovers from '../../../jupyter_bridge/kernel/leftovers.py';
import lines from '../../../jupyter_bridge/kernel/lines.py';
import modules from '../../../jupyter_bridge/kernel/modules.py';
import names from '../../../jupyter_bridge/kernel/names.py';
import parameters from '../../../jupyter_bridge/kernel/parameters.py';
import project from '../../../jupyter_bridge/kernel/project.py';
import script from '../../../jupyter_bridge/kernel/script.py';
import spawning from '../../../jupyter_bridge/kernel/spawning.py';
import stamps from '../../../jupyter_bridge/kernel/stamps.py';
import survey from '../../../jupyter_bridge/kernel/survey.py';
import tables from '../../../jupyter_bridge/kernel/tables.py';
import values from '../../../jupyter_bridge/kernel/values.py';
import variables from '../../../jupyter_bridge/kernel/variables.py';
import viewer from '../../../jupyter_bridge/kernel/viewer.py';
import widgets from '../../../jupyter_bridge/kernel/widgets.py';
import type { Guard } from '../../protocol';
import { pythonCall } from '../../protocol/python';
import type { Instruction } from './instructions';

/**
 * Each comes after those that it imports, and sees a cell's end in this order. The guard's verdict
 * comes after all of the cell's output, and the cache needs that verdict.
 */
const PROGRAMS = [
  ...Object.entries({ names, lines, exits, parameters, breakpoints }),
  ['spawning', spawning, child],
  ...Object.entries({ leftovers, widgets, guard, stamps, values, survey, modules, cache, project }),
  ...Object.entries({ delivery, variables, tables, viewer })
];

/** Resolves to null if the kernel did not get to it. `cancelled` is the server's folder. */
export async function install(
  kernel: Kernel.IKernelConnection,
  cancelled: string | null
): Promise<Guard | null> {
  const { content } = await kernel.requestExecute({
    code: pythonCall(script, PROGRAMS, cancelled),
    silent: true,
    stop_on_error: false,
    user_expressions: { guard: '__import__("IPython").get_ipython().jupyter_bridge.guard' }
  }).done;
  if (content.status !== 'ok') return content.status === 'error' ? 'none' : null;
  const said = content.user_expressions?.guard as { data?: Record<string, string> } | undefined;
  return (/^'(full|chain)'$/.exec(said?.data?.['text/plain'] ?? '')?.[1] ?? 'none') as Guard;
}

/** For a Python kernel that could not take the programs. */
export function sendNames(
  kernel: Kernel.IKernelConnection,
  { name, file, argv }: Instruction
): void {
  const code = pythonCall(names, null, { name, file, argv });
  kernel.requestExecute({ code, silent: true, stop_on_error: false }).done.catch(() => undefined);
}
