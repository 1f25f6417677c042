/** `run` and `sync` for a `.sync.py`, whichever half of its pair is open. */

import type { Command } from 'commander';
import type plainRun from '../commands/run';
import type { Outcome } from '../outcome';
import type { SendOptions } from '../sending';
import { openNotebookOf } from './pair';

export type RunOptions = Parameters<typeof plainRun>[1];

export async function run(file: string, options: RunOptions): Promise<Outcome> {
  const notebook = await openNotebookOf(file, options.server);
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

/** Put these in the place of the program's own `run` and `sync`. */
export function followPairs(program: Command, finish: (outcome: Outcome) => void): void {
  for (const [name, handler] of Object.entries({ run, sync })) {
    const command = program.commands.find(other => other.name() === name)!;
    command.action(async (file: string) =>
      finish(await handler(file, command.optsWithGlobals<RunOptions>()))
    );
  }
}
