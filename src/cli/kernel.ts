import { command } from '../client/api';
import { locate } from '../client/locate';
import type { Outcome, ServerOptions } from './outcome';

/** A command that acts on a file's kernel. `done` is its verb in the past tense. */
export function kernelCommand(name: 'interrupt' | 'restart' | 'shutdown', done: string) {
  return async (file: string, options: ServerOptions): Promise<Outcome> => {
    const { server, path } = await locate(file, options.server);
    const reply = await command(server, name, { path });
    return { data: { path, ...reply }, text: `${done} the kernel of ${file}.` };
  };
}
