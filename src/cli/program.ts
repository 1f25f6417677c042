/** The grammar of the command line. A command's code is evaluated only when it is called. */

import { Command, InvalidArgumentError, Option } from 'commander';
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

  function serverCommand(...definition: Parameters<typeof command>): Command {
    return command(...definition).option(
      '--server <url>',
      'use this Jupyter server (or set JUPYTER_BRIDGE_SERVER); its token is taken from the URL ' +
        'or JUPYTER_TOKEN'
    );
  }

  function textCommand(...definition: Parameters<typeof command>): Command {
    return serverCommand(...definition)
      .option('--stdin', "read the file's text, saved or not, from standard input")
      .option('--client <name>', 'whose text this is, if several editors send theirs', 'cli')
      .addOption(preference());
  }

  serverCommand(
    'open <file>',
    'show a file in JupyterLab, starting a server if none serves it',
    ['open analysis.py', 'open analysis.py --no-browser'],
    () => import('./commands/open')
  )
    .option('--no-browser', 'print the address instead of opening a browser')
    .option('--timeout <seconds>', "how long to wait for the browser's tab", seconds, 60);

  textCommand(
    'sync <file>',
    "send a file's text to the page",
    ['sync analysis.py', 'sync analysis.py --stdin --client vim < buffer.py'],
    () => import('./commands/sync')
  );

  textCommand(
    'run <file>',
    'sync, run cells (all by default) and stream their outputs',
    ['run analysis.py --line 12', 'run analysis.py --cell load --below', 'run analysis.py --json'],
    () => import('./commands/run')
  )
    .addOption(
      new Option('--line <n>', 'the cell that holds this line, counted from 1')
        .argParser(lineNumber)
        .conflicts('cell')
    )
    .option(
      '--cell <spec>',
      'a 0-based index, a half-open range (3:7), a name or an id; can be repeated',
      (spec: string, earlier: string[] = []) => [...earlier, spec]
    )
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
    () => import('./commands/watch')
  )
    .option('--once', 'bring them into step, and return')
    .addOption(preference());

  serverCommand(
    'interrupt <file>',
    "interrupt the file's kernel",
    ['interrupt analysis.py'],
    () => import('./commands/interrupt')
  );

  serverCommand(
    'restart <file>',
    "restart the file's kernel",
    ['restart analysis.py'],
    () => import('./commands/restart')
  );

  serverCommand(
    'shutdown <file>',
    "shut down the file's kernel",
    ['shutdown analysis.py'],
    () => import('./commands/shutdown')
  );

  serverCommand(
    'status [file]',
    'show the servers, tabs, open notebooks and kernels',
    ['status', 'status analysis.py --json'],
    () => import('./commands/status')
  );

  serverCommand(
    'doctor [file]',
    'check each link from this command to the kernel, and name the fix for a broken one',
    ['doctor', 'doctor analysis.py'],
    () => import('./commands/doctor')
  );

  serverCommand(
    'stop',
    'stop the servers that this tool started, and their kernels',
    ['stop'],
    () => import('./commands/stop')
  );

  command(
    'connect [url]',
    'tie the current folder to a remote server; the URL - is read from standard input',
    ['connect --ssh ada@gpu:work/project', 'connect https://hub.example.org/user/ada/lab'],
    () => import('./commands/connect')
  )
    .option('--dir <folder>', "this folder's counterpart, as a path from the server's root")
    .option('--ca <file>', "the certificate of the authority that signed the server's")
    .addOption(
      new Option(
        '--ssh <host:dir>',
        "find or start that folder's server, and keep a tunnel to it"
      ).conflicts(['dir', 'ca'])
    )
    .option('--python <path>', 'the remote Python that has JupyterLab and Jupyter Bridge')
    .option('-F, --ssh-config <file>', 'the configuration for ssh, in place of ~/.ssh/config')
    .addOption(new Option('--supervise').hideHelp());

  command(
    'disconnect',
    "end the current folder's connection, and what was started for it",
    ['disconnect'],
    () => import('./commands/disconnect')
  );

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

function preference(): Option {
  const summary = "whose lines stand where your changes collide with the server's copy";
  return new Option('--prefer <side>', summary).choices(['local', 'server']);
}

function examples(samples: string[]): string {
  const lines = samples.map(sample => `  jupyter-bridge ${sample}`);
  return ['', samples.length > 1 ? 'Examples:' : 'Example:', ...lines].join('\n');
}

function lineNumber(text: string): number {
  if (!/^[1-9]\d{0,8}$/.test(text)) {
    throw new InvalidArgumentError('Lines are whole numbers, counted from 1.');
  }
  return Number(text);
}

function seconds(text: string): number {
  // A timer holds 24 days at most.
  if (!(Number(text) > 0 && Number(text) <= 2_000_000)) {
    throw new InvalidArgumentError('Give a number of seconds above 0, up to 2000000.');
  }
  return Number(text);
}
