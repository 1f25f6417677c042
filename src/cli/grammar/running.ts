/** The commands that use a notebook's page and kernel. */

import { Option } from 'commander';
import { cellOption, type Grammar, lineNumber, preference, seconds } from './grammar';

export function runningCommands({ serverCommand, textCommand }: Grammar): void {
  serverCommand(
    'open <file>',
    'show a file in JupyterLab, starting a server if none serves it',
    ['open analysis.py', 'open analysis.py --no-browser'],
    () => import('../commands/open')
  )
    .option('--no-browser', 'print the address instead of opening a browser')
    .option('--timeout <seconds>', "how long to wait for the browser's tab", seconds, 60);

  textCommand(
    'sync <file>',
    "send a file's text to the page",
    ['sync analysis.py', 'sync analysis.py --stdin --client vim < buffer.py'],
    () => import('../commands/sync')
  );

  textCommand(
    'run <file>',
    'sync, run cells (all by default) and stream their outputs',
    ['run analysis.py --line 12', 'run analysis.py --cell load --below', 'run analysis.py --json'],
    () => import('../commands/run')
  )
    .addOption(
      new Option('--line <n>', 'the cell that holds this line, counted from 1')
        .argParser(lineNumber)
        .conflicts('cell')
    )
    .addOption(cellOption())
    .addOption(new Option('--above', 'the cells before that cell').conflicts(['below', 'through']))
    .addOption(new Option('--below', 'that cell and the cells after it').conflicts('through'))
    .option('--through', 'the cells up to and including that cell')
    .option('--kernel <name>', 'the kernelspec to run on')
    .option('--no-wait', "print the run's id as soon as it is queued")
    .addOption(
      new Option('--timeout <seconds>', 'stop waiting, but not running, after this long')
        .argParser(seconds)
        .conflicts('wait')
    );

  serverCommand(
    'watch <path>',
    "keep a script, or a folder's scripts, in step with the server both ways",
    ['watch .', 'watch analysis.py --once'],
    () => import('../commands/watch')
  )
    .option('--once', 'bring them into step, and return')
    .addOption(preference());

  serverCommand(
    'interrupt <file>',
    "interrupt the file's kernel",
    ['interrupt analysis.py'],
    () => import('../commands/interrupt')
  );

  serverCommand(
    'restart <file>',
    "restart the file's kernel",
    ['restart analysis.py'],
    () => import('../commands/restart')
  );

  serverCommand(
    'shutdown <file>',
    "shut down the file's kernel",
    ['shutdown analysis.py'],
    () => import('../commands/shutdown')
  );
}
