/** The grammar of the command line. */

import { Command, Option } from 'commander';
import { version } from '../../package.json';
import { fileCommands } from './grammar/files';
import { createGrammar, examples } from './grammar/grammar';
import { runningCommands } from './grammar/running';
import { serverCommands } from './grammar/servers';
import type { Outcome } from './outcome';

/** `finish` gets the command's outcome, and `show` the text of `--help` or `--version`. */
export function createProgram(
  finish: (outcome: Outcome) => void,
  show: (text: string) => void
): Command {
  const program = new Command('jupyter-bridge')
    .description('Edit a script in your own editor and see it as a live notebook in JupyterLab.')
    .version(version)
    .addOption(new Option('--json').hideHelp())
    .enablePositionalOptions()
    .exitOverride()
    .configureOutput({ writeOut: show, writeErr: () => undefined })
    .addHelpText('after', examples(['open analysis.py', 'run analysis.py --line 12']));

  const grammar = createGrammar(program, finish);
  runningCommands(grammar);
  fileCommands(grammar);
  serverCommands(grammar);
  return program;
}
