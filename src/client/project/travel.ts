import { Resend } from '../http/request';
import type { Target } from '../servers/locate';

/**
 * Send a command about `file` once the rest of its project is on the server. Resolves to the reply,
 * and to what the user must be told of files that are not.
 */
export async function withProject<Reply>(
  file: string,
  target: Target,
  onProgress: ((text: string) => void) | undefined,
  send: (project?: string) => Promise<Reply>
): Promise<[Reply, string[]]> {
  if (target.copy !== 'mapped') return [await send(), []];
  const [{ carry }, { nameOf }] = [await import('./carry'), await import('./record')];
  const own = nameOf(target.server.connection!, file);
  const options = { onProgress, skips: (name: string) => name === own };
  const first = await carry(target, options);
  try {
    return [await send(first.token), first.notes];
  } catch (error) {
    if (!(error instanceof Resend)) throw error;
  }
  // A cell may be writing one of the files, so the server is not asked to check a second time.
  const { notes } = await carry(target, { ...options, force: true });
  return [await send(), [...new Set([...first.notes, ...notes])]];
}
