/** The commands that read and write files. */

import { Option } from 'commander';
import { cellOption, count, type Grammar, lineNumber } from './grammar';

const ACTIONS = `
Actions:
  replace        give a cell a new source
  insert         add a cell, at the end unless a place is given
  delete         remove cells
  move           put cells in another place
  split          start a new cell at --line N of the script, or --at N of the cell
  merge          join neighbours; one cell is joined with the next
  type           make cells code, markdown or raw
  name           name a cell; an empty name removes it
  clear-outputs  of the given cells, or of all
  format         pipe the code of the given cells, or of all, through --with`;

const steps = (text: string): number => (text === '0' ? 0 : count(text));

export function fileCommands(grammar: Grammar): void {
  readingCommands(grammar);
  writingCommands(grammar);
  otherForms(grammar);
}

function readingCommands({ command, serverCommand }: Grammar): void {
  command(
    'cells <file>',
    'list the cells of a script or notebook, and its revision',
    ['cells analysis.py', 'cells analysis.py --source --json'],
    () => import('../commands/cells')
  )
    .option('--source', "include each cell's source")
    .addOption(cellOption())
    .option('--full', 'cut nothing');

  serverCommand(
    'show <file>',
    'print sources and stored outputs, without running anything',
    ['show analysis.py', 'show analysis.py --cell 3 --full'],
    () => import('../commands/show')
  )
    .addOption(cellOption())
    .addOption(lineOption().conflicts('cell'))
    .option('--back <n>', 'an earlier result of the cell, as `history` numbers them', steps)
    .option('--no-input', 'leave out the sources')
    .addOption(maxLinesOption())
    .option('--full', 'cut nothing');

  serverCommand(
    'history <file>',
    "list a cell's results, with what changed in its source",
    ['history analysis.py --cell plot'],
    () => import('../commands/history')
  )
    .addOption(cellOption())
    .addOption(lineOption().conflicts('cell'))
    .option('--limit <n>', 'how many results to list', count, 20)
    .option('--full', 'cut nothing');

  command(
    'search <pattern> [paths...]',
    'find a regular expression in the sources and text outputs of scripts and notebooks',
    ['search read_csv .', "search -i 'accuracy: 0\\.9' runs/ --in output"],
    () => import('../commands/search')
  )
    .option('-i, --ignore-case', 'match capitals and small letters alike')
    .option('-F, --fixed-strings', 'take the pattern as plain text')
    .addOption(new Option('--in <part>', 'look only there').choices(['source', 'output']))
    .option('--max <n>', 'how many matches to print', count, 100)
    .option('--full', 'cut nothing');
}

function writingCommands({ command, serverCommand }: Grammar): void {
  command(
    'new <file>',
    'start a script',
    ['new analysis.py', 'new trial.py --template experiment --markers block'],
    async () => (await import('../commands/writing')).create
  )
    .addOption(
      new Option('--markers <dialect>', 'how cells are marked').choices(['percent', 'block'])
    )
    .addOption(
      new Option('--template <name>', 'start from a short outline').choices([
        'analysis',
        'experiment',
        'tutorial'
      ])
    )
    .option('--pair', 'keep the outputs in a paired .ipynb');

  serverCommand(
    'edit <file> <action> [arguments...]',
    'change the cells of a script or notebook',
    [
      "edit analysis.py replace --cell load --source 'rows = 10'",
      'edit analysis.py insert --after 2 --type markdown --stdin < notes.md',
      'edit analysis.py move --cell 4 --to 1 --if-revision 9f86d081884c'
    ],
    () => import('../commands/edit')
  )
    .addOption(cellOption())
    .addOption(lineOption())
    .option('--source <text>', 'the new source; without it, what is piped in')
    .addOption(new Option('--text <text>').hideHelp())
    .option('--stdin', 'read the source from standard input')
    .option('--before [spec]', 'put it before this cell')
    .option('--after [spec]', 'put it after this cell')
    .option('--at <index>', 'the index that it is to have, or "start" or "end"')
    .option('--to <index>', 'the same as --at')
    .addOption(new Option('--index <index>').hideHelp())
    .option('--type <type>', 'code, markdown or raw')
    .option('--name <name>', "the cell's name")
    .option('--with <command>', "a formatter that reads standard input, such as 'ruff format -'")
    .option('--if-revision <revision>', 'refuse if the file has changed since `cells` printed this')
    .addHelpText('after', ACTIONS);

  command(
    'guide',
    'print a one-page guide for coding agents',
    ['guide', 'guide --write AGENTS.md', 'guide --skill'],
    async () => (await import('../commands/writing')).guide
  )
    .option('--write [file]', 'put it into this file (AGENTS.md), and keep what else is there')
    .addOption(
      new Option(
        '--skill [folder]',
        'write it as a skill (.claude/skills/jupyter-bridge)'
      ).conflicts('write')
    );
}

function otherForms({ command, serverCommand }: Grammar): void {
  command(
    'convert <input...>',
    'convert between scripts, documents and .ipynb notebooks; - is standard input or output',
    [
      'convert analysis.ipynb --output analysis.py',
      'convert *.ipynb --to qmd',
      'convert --sync analysis.py',
      'convert project.deepnote --notebook Main --output main.py'
    ],
    () => import('../commands/convert')
  )
    .option('-o, --output <file>', 'the file or folder to write')
    .option('--to <format>', 'ipynb, py, py:light, md, myst, qmd, Rmd, looseleaf and so on')
    .option('--from <format>', 'the format of standard input')
    .option('--markers <dialect>', 'how cells are marked in the script that is written')
    .option('--notebook <name>', 'which notebook of a Deepnote project')
    .addOption(
      new Option('--sync', "give each file's pair the cells of its newest half").conflicts([
        'output',
        'to',
        'markers'
      ])
    )
    .option('--check', 'write nothing, and fail if the output or the pair is out of step');

  serverCommand(
    'export <file>',
    'write a report from the stored outputs, without running anything',
    ['export analysis.py --to html --no-input', 'export analysis.py --output report/index.md'],
    async () => (await import('../commands/writing')).exportFile
  )
    .option(
      '--to <format>',
      "html, md, ipynb or out.py; by default the output's extension, or html"
    )
    .option('-o, --output <path>', 'the file or folder to write to; by default beside the input')
    .option('--no-input', 'leave out the code')
    .option('--force', 'replace a file that is not an earlier export');
}

/** For the commands that print outputs. */
export function maxLinesOption(): Option {
  const summary = 'how many lines of each output to print (default: 40)';
  return new Option('--max-lines <n>', summary).argParser(count).conflicts('full');
}

export function lineOption(): Option {
  const summary = 'the cell that holds this line of the script, counted from 1';
  return new Option('--line <n>', summary).argParser(lineNumber);
}
