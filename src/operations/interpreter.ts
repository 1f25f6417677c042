/** Which Python runs a file, and why. Asking starts nothing. */

import { loadNotebook } from '../client/fs/notebooks';
import { command } from '../client/http/api';
import type { Target } from '../client/servers/locate';
import { knowsProjects, pythonWish } from '../client/servers/python';
import { interpreterFacts } from '../notebook/formats';
import { errorInfo, type Interpreter } from '../protocol';

/** Undefined if the server is too old to say, or this user may not run code there. */
export async function interpreterOf(
  file: string,
  target: Target
): Promise<Interpreter | undefined> {
  if (!knowsProjects(target)) return undefined;
  const body = { path: target.path, ...factsOf(file, target), active: pythonWish(target).active };
  return command(target.server, 'interpreter', body).catch((error: unknown) => {
    if (errorInfo(error).code === 'unauthorized') return undefined;
    throw error;
  });
}

function factsOf(file: string, { path }: Target): object {
  try {
    return interpreterFacts(path, loadNotebook(file).metadata);
  } catch {
    // Only the server may have it, which then goes by what it was last told.
    return {};
  }
}
