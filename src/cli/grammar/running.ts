/** The commands that use a notebook's page and kernel. */

import { type Command, InvalidArgumentError, Option } from 'commander';
import { lineOption, maxLinesOption } from './files';
import { cellOption, count, type Grammar, preference, seconds } from './grammar';

export function runningCommands({ command, serverCommand, textCommand }: Grammar): void {
  serverCommand(
    'open <file>',
    'show a file in JupyterLab, starting a server if none serves it',
    ['open analysis.py', 'open analysis.py --no-browser'],
    async () => (await import('../commands/servers')).open
  )
    .option('--no-browser', 'print the address instead of opening a browser')
    .option('--timeout <seconds>', "how long to wait for the browser's tab", seconds, 60);

  textCommand(
    'sync <file>',
    "send a file's text to the page",
    ['sync analysis.py', 'sync analysis.py --stdin --client vim < buffer.py'],
    async () => (await import('../commands/run')).sync
  );

  const run = textCommand(
    'run <file> [args...]',
    'sync, run cells (all by default) and stream their outputs',
    [
      'run analysis.py --line 12',
      'run analysis.py --cell load --below',
      'run analysis.py --json',
      'run analysis.py -- --epochs 3'
    ],
    async () => (await import('../commands/run')).run
  )
    .addOption(lineOption().conflicts('cell'))
    .addOption(cellOption())
    .addOption(new Option('--above', 'the cells before that cell').conflicts(['below', 'through']))
    .addOption(new Option('--below', 'that cell and the cells after it').conflicts('through'))
    .option('--through', 'the cells up to and including that cell')
    .option('--stale', 'only what it takes to make those cells fresh')
    .addOption(
      new Option('--fresh', 'from the top, in a throwaway kernel').conflicts(['stale', 'below'])
    )
    .addOption(
      new Option(
        '--set <name=value>',
        'override what the cell tagged parameters assigns; can be repeated'
      )
        .argParser(assignment)
        .conflicts('stale')
    )
    .addOption(
      new Option('-o, --output <file>', 'with --fresh, keep the run as this notebook').conflicts(
        'wait'
      )
    )
    .option('--no-cache', 'run cells with cache=true, rather than restore them')
    .option('--force', 'let --output replace a notebook that it did not write');
  withRunOptions(run);

  const exec = serverCommand(
    'exec <file> [code]',
    "run code in the file's kernel, without adding a cell",
    ["exec analysis.py 'df.shape'", 'exec analysis.py < probe.py'],
    async () => (await import('../commands/run')).exec
  ).option('--stdin', 'read the code from standard input, as when none is given');
  withRunOptions(exec);

  serverCommand(
    'vars <file> [name]',
    "list the kernel's variables, or describe one",
    ['vars analysis.py', 'vars analysis.py df --json'],
    async () => (await import('../commands/kernel')).vars
  )
    .option('--all', 'also modules and names that start with _')
    .option('--timeout <seconds>', 'how long to wait for a busy kernel', seconds, 30);

  serverCommand(
    'runs <file> [action] [id]',
    'list the runs; or show, follow, wait for, cancel or export them',
    ['runs analysis.py', 'runs analysis.py follow 3f2a', 'runs analysis.py export -o log.ipynb'],
    () => import('../commands/runs')
  )
    .option('--limit <n>', 'how many runs to list', count, 20)
    .addOption(maxLinesOption())
    .option('--full', 'cut nothing')
    .addOption(timeoutOption())
    .option('-o, --output <file>', 'the notebook that `export` writes')
    .option('--force', 'let `export` replace a file');

  command(
    'deps <file>',
    'print which cells depend on which, and through which names',
    ['deps analysis.py', 'deps analysis.py --cell plot --json'],
    () => import('../commands/deps')
  )
    .addOption(cellOption())
    .addOption(
      new Option('--file <path>', 'which cells wrote and read this file, and when').conflicts(
        'cell'
      )
    );

  serverCommand(
    'host',
    'run cells for clients while no tab does; `run` starts one by itself',
    ['host', 'host --server http://localhost:8888 --idle 3600'],
    () => import('../commands/host')
  )
    .option('--idle <seconds>', 'end after this long without a command', seconds)
    .addOption(new Option('--background').hideHelp());

  serverCommand(
    'watch <path>',
    "keep a script, or a folder's scripts, in step with the server both ways",
    ['watch .', 'watch analysis.py --once'],
    () => import('../commands/watch')
  )
    .option('--run', 'also run the cells that each save makes stale')
    .option('--once', 'bring them into step, and return')
    .addOption(preference());

  serverCommand(
    'interrupt <file>',
    "interrupt the file's kernel",
    ['interrupt analysis.py'],
    async () => (await import('../commands/kernel')).interrupt
  );

  serverCommand(
    'restart <file>',
    "restart the file's kernel",
    ['restart analysis.py'],
    async () => (await import('../commands/kernel')).restart
  );

  serverCommand(
    'shutdown <file>',
    "shut down the file's kernel",
    ['shutdown analysis.py'],
    async () => (await import('../commands/kernel')).shutdown
  );
}

function withRunOptions(command: Command): void {
  command
    .option('--kernel <name>', 'the kernelspec to run on; it is remembered for the file')
    .addOption(
      new Option(
        '--python <path>',
        'the same for an interpreter or environment; auto forgets'
      ).conflicts('kernel')
    )
    .option('--no-wait', "print the run's id as soon as it is queued")
    .addOption(timeoutOption().conflicts('wait'))
    .addOption(
      new Option(
        '--max-lines <n>',
        'how many lines of each output to print (default: all)'
      ).argParser(count)
    );
}

function timeoutOption(): Option {
  const summary = 'stop waiting, but not running, after this long';
  return new Option('--timeout <seconds>', summary).argParser(seconds);
}

function assignment(text: string, earlier: Record<string, string> = {}): Record<string, string> {
  const [, name, value] = /^([^=]+)=(.*)$/s.exec(text) ?? [];
  if (!name) throw new InvalidArgumentError('Give a name and a value, as in rate=0.1.');
  return { ...earlier, [name.trim()]: value };
}
