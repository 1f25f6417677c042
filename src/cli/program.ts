/** The grammar of the command line. A command's code is evaluated only when it is called. */

import { Command, Option } from 'commander';
import { version } from '../../package.json';
import type { Outcome } from './outcome';

type Handler = (...args: never[]) => Outcome | Promise<Outcome>;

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

  function command(
    usage: string,
    summary: string,
    samples: string[],
    load: () => Promise<{ default: Handler }>
  ): Command {
    return program
      .command(usage)
      .description(summary)
      .option('--json', 'print one JSON object')
      .addHelpText('after', examples(samples))
      .action(async (...args: unknown[]) => {
        const handler = (await load()).default;
        const options = (args.at(-1) as Command).optsWithGlobals();
        finish(await handler(...([...args.slice(0, -2), options] as never[])));
      });
  }

  command(
    'new <file>',
    'start a script',
    ['new analysis.py', 'new analysis.py --markers block'],
    () => import('./commands/new')
  )
    .addOption(
      new Option('--markers <dialect>', 'how cells are marked').choices(['percent', 'block'])
    )
    .option('--pair', 'keep the outputs in a paired .ipynb');

  command(
    'cells <file>',
    'list the cells of a script or notebook',
    ['cells analysis.py', 'cells analysis.py --source --json'],
    () => import('./commands/cells')
  ).option('--source', "include each cell's source");

  command(
    'convert <input>',
    'convert between scripts and .ipynb notebooks',
    ['convert analysis.ipynb --output analysis.py'],
    () => import('./commands/convert')
  )
    .requiredOption('-o, --output <file>', 'the file to write')
    .option('--markers <dialect>', 'how cells are marked in the script that is written');

  return program;
}

function examples(samples: string[]): string {
  const lines = samples.map(sample => `  jupyter-bridge ${sample}`);
  return ['', samples.length > 1 ? 'Examples:' : 'Example:', ...lines].join('\n');
}
