/** Asking a server about the Python that runs a file. */

import path from 'node:path';
import { BridgeError, errorInfo, type PythonWish } from '../../protocol';
import type { Target } from './locate';

export function knowsProjects({ status }: Target): boolean {
  return !!status.features?.includes('projects');
}

/** The fields for a command that may start a kernel. This machine's paths mean nothing on another. */
export function pythonWish(target: Target, python?: string): PythonWish {
  if (!knowsProjects(target)) {
    if (python === undefined) return {};
    const message = "The server's Jupyter Bridge is too old for --python.";
    throw new BridgeError('no_server', message, 'Upgrade Jupyter Bridge there, and restart it.');
  }
  if (!target.server.root) return { python, progress: true };
  const isPath = python !== undefined && /^\.|[\\/]/.test(python) && !python.startsWith('~');
  const active = process.env.VIRTUAL_ENV || process.env.CONDA_PREFIX || '';
  return { python: isPath ? path.resolve(python) : python, active, progress: true };
}

/** Send a command again for as long as its environment is being built, and tell how that goes. */
export async function whenBuilt<T>(
  send: () => Promise<T>,
  tell?: (text: string) => void
): Promise<T> {
  for (let said = ''; ;) {
    try {
      return await send();
    } catch (error) {
      const { code, message } = errorInfo(error);
      if (code !== 'building') throw error;
      if (message !== said) tell?.((said = message));
    }
  }
}
