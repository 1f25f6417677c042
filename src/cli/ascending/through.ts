/** Commands about a `.sync.py`, whichever half of its pair is open. */

import type { Command } from 'commander';
import type { RunOptions } from '../commands/run';
import type { Outcome } from '../outcome';
import type { SendOptions } from '../sending';
import { openHalf, openNotebookOf } from './pair';

const KERNEL_COMMANDS = ['interrupt', 'restart', 'shutdown', 'status', 'exec', 'vars', 'runs'];

export async function run(file: string, options: RunOptions): Promise<Outcome> {
  const notebook = options.fresh ? null : await openNotebookOf(file, options.server);
  return notebook
    ? (await import('./notebook')).runInNotebook(file, notebook, options)
    : (await import('../commands/run')).default(file, options);
}

export async function sync(file: string, options: SendOptions): Promise<Outcome> {
  const notebook = await openNotebookOf(file, options.server);
  return notebook
    ? (await import('./notebook')).syncToNotebook(file, notebook, options)
    : (await import('../commands/sync')).default(file, options);
}

/** Have the program's own commands follow a script to its notebook. */
export function followPairs(program: Command, finish: (outcome: Outcome) => void): void {
  const named = (name: string) => program.commands.find(command => command.name() === name)!;
  for (const [name, handler] of Object.entries({ run, sync })) {
    named(name).action(async (file: string) =>
      finish(await handler(file, named(name).optsWithGlobals<RunOptions>()))
    );
  }
  for (const command of KERNEL_COMMANDS.map(named)) {
    command.hook('preAction', async () => {
      const [file] = command.processedArgs as [string?];
      command.processedArgs[0] = file && (await openHalf(file, command.opts<RunOptions>().server));
    });
  }
}
