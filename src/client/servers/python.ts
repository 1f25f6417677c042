/** Asking a server about the Python that runs a file. */

import path from 'node:path';
import { type PythonWish, serverTooOld } from '../../protocol';
import { hasFeature } from '../http/api';
import type { Target } from './locate';

export function knowsProjects({ status }: Target): boolean {
  return hasFeature(status, 'projects');
}

/** The fields for a command that may start a kernel. This machine's paths mean nothing on another. */
export function pythonWish(target: Target, python?: string): PythonWish {
  if (!knowsProjects(target)) {
    if (python === undefined) return {};
    throw serverTooOld('for --python');
  }
  if (!target.server.root) return { python, progress: true };
  const isPath = python !== undefined && /^\.|[\\/]/.test(python) && !python.startsWith('~');
  const active = process.env.VIRTUAL_ENV || process.env.CONDA_PREFIX || '';
  return { python: isPath ? path.resolve(python) : python, active, progress: true };
}
