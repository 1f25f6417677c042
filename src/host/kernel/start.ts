/** Getting a kernel without asking the user. */

import { type Kernel, KernelAPI, type KernelSpec } from '@jupyterlab/services';

import { BridgeError } from '../../protocol';
import { until } from '../wait';

const CONNECT_MS = 60_000;
const LOOK_MS = 1000;

type Specs = KernelSpec.ISpecModels | null;

/** The first of `preferred` that is installed, else the default, else any for this language. */
export function chooseKernel(
  specs: Specs,
  preferred: readonly (string | null | undefined)[],
  language?: string
): string {
  const installed = specs?.kernelspecs ?? {};
  const fitting = [specs?.default ?? '', ...Object.keys(installed)].filter(
    name => !language || installed[name]?.language.toLowerCase() === language.toLowerCase()
  );
  const name = [...preferred, ...fitting].find(name => name && installed[name]);
  if (name) return name;
  throw noKernel(specs, `No kernel for ${language ?? 'this notebook'} is installed.`);
}

export async function connected(kernel: Kernel.IKernelConnection): Promise<void> {
  const isUp = (): boolean => kernel.connectionStatus === 'connected' && kernel.status !== 'dead';
  const deadline = Date.now() + CONNECT_MS;
  while (!(await until(kernel.connectionStatusChanged, isUp, LOOK_MS))) {
    if (await hasExited(kernel)) throw notStarted('It exited.');
    if (kernel.isDisposed || Date.now() > deadline) throw notStarted('It does not answer.');
  }
}

/** Jupyter does not tell a socket that is still opening when it gives up on the kernel. */
function hasExited({ id, serverSettings }: Kernel.IKernelConnection): Promise<boolean> {
  return KernelAPI.getKernelModel(id, serverSettings).then(
    model => !model || model.execution_state === 'dead',
    () => false
  );
}

export function noSuchKernel(specs: Specs, name: string): BridgeError {
  return noKernel(specs, `No kernel is named "${name}".`);
}

function noKernel(specs: Specs, message: string): BridgeError {
  const names = Object.keys(specs?.kernelspecs ?? {});
  return new BridgeError('no_kernel', message, `The server has: ${names.join(', ') || 'none'}.`);
}

export function notStarted(reason: string): BridgeError {
  return new BridgeError(
    'kernel_dead',
    `The kernel did not start. ${reason}`,
    "Look in the Jupyter server's log for the cause."
  );
}
