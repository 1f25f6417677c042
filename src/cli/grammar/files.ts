/** The commands that read and write files. */

import { Option } from 'commander';
import type { Grammar } from './grammar';

export function fileCommands({ command }: Grammar): void {
  command(
    'new <file>',
    'start a script',
    ['new analysis.py', 'new analysis.py --markers block'],
    () => import('../commands/new')
  )
    .addOption(
      new Option('--markers <dialect>', 'how cells are marked').choices(['percent', 'block'])
    )
    .option('--pair', 'keep the outputs in a paired .ipynb');

  command(
    'cells <file>',
    'list the cells of a script or notebook',
    ['cells analysis.py', 'cells analysis.py --source --json'],
    () => import('../commands/cells')
  ).option('--source', "include each cell's source");

  command(
    'convert <input>',
    'convert between scripts and .ipynb notebooks',
    ['convert analysis.ipynb --output analysis.py'],
    () => import('../commands/convert')
  )
    .requiredOption('-o, --output <file>', 'the file to write')
    .option('--markers <dialect>', 'how cells are marked in the script that is written');
}
