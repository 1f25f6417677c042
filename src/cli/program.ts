/** The grammar of the command line. */

import { Command, Option } from 'commander';
import { version } from '../../package.json';
import { fileCommands } from './grammar/files';
import { createGrammar, examples } from './grammar/grammar';
import { runningCommands } from './grammar/running';
import { serverCommands } from './grammar/servers';
import type { Outcome, ServerOptions } from './outcome';

/** The commands as `--help` lists them. */
const GROUPS = {
  'Get started:': 'new open setup',
  'Run cells:': 'run exec runs vars interrupt restart shutdown',
  'Read cells and outputs:': 'cells show history search deps',
  'Edit and convert:': 'edit convert export',
  'Work on another machine:': 'connect push pull watch disconnect',
  'For editors and agents:': 'lsp mcp guide sync host',
  'When something is wrong:': 'status doctor stop'
};

const KERNEL_COMMANDS = ['interrupt', 'restart', 'shutdown', 'status', 'exec', 'vars', 'runs'];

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
  const commands = program.commands as Command[];
  const order = Object.values(GROUPS).join(' ').split(' ');
  commands.sort((a, b) => order.indexOf(a.name()) - order.indexOf(b.name()));
  for (const [title, names] of Object.entries(GROUPS)) {
    for (const command of commands)
      if (names.split(' ').includes(command.name())) command.helpGroup(title);
  }
  program
    .commandsGroup(Object.keys(GROUPS).at(-1)!)
    .helpCommand('help [command]', 'describe a command');
  // The kernel of a `.sync.py` is that of whichever half of its pair is open.
  program.hook('preAction', async (_, command) => {
    const [file] = command.processedArgs as [string?];
    if (!file || !KERNEL_COMMANDS.includes(command.name()) || !file.endsWith('.sync.py')) return;
    const { openHalf } = await import('../operations/ascending/pair');
    command.processedArgs[0] = await openHalf(file, command.opts<ServerOptions>().server);
  });
  return program;
}
