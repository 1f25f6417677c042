/** The commands about servers, connections and editors. */

import { Option } from 'commander';
import type { Grammar } from './grammar';

export function serverCommands({ command, serverCommand }: Grammar): void {
  serverCommand(
    'status [file]',
    'show the servers, tabs, open notebooks and kernels',
    ['status', 'status analysis.py --json'],
    async () => (await import('../commands/servers')).status
  );

  serverCommand(
    'doctor [file]',
    'check each link from this command to the kernel, and name the fix for a broken one',
    ['doctor', 'doctor analysis.py'],
    async () => (await import('../commands/servers')).doctor
  );

  serverCommand(
    'stop',
    'stop the servers that this tool started, and their kernels',
    ['stop'],
    async () => (await import('../commands/servers')).stop
  );

  command(
    'connect [url]',
    'tie the current folder to a remote server; the URL - is read from standard input',
    ['connect --ssh ada@gpu:work/project', 'connect https://hub.example.org/user/ada/lab'],
    () => import('../commands/connect')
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
    async () => (await import('../commands/connect')).disconnect
  );

  serverCommand(
    'lsp',
    'serve an editor, as a language server on standard input and output',
    ['lsp'],
    () => import('../commands/lsp')
  )
    .option('--stdio', 'accepted for editors that pass it; there is no other transport')
    .addOption(new Option('--clientProcessId <pid>').hideHelp());
}
