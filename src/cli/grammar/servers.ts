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
    [
      'connect --ssh ada@gpu:work/project --install',
      "connect --ssh cluster:project --slurm '--gpus=1 --time=4:00:00'",
      'connect https://hub.example.org/user/ada/lab'
    ],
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
    .option('--install', 'put this version of Jupyter Bridge into a private environment there')
    .addOption(
      new Option(
        '--slurm <options>',
        'run the server as a job, with these options for sbatch'
      ).conflicts('via')
    )
    .option('--via <command>', 'reach into a container with this, such as `docker exec -i NAME`')
    .option('--python <path>', 'the remote Python that has Jupyter Bridge, or to install it with')
    .option('-F, --ssh-config <file>', 'the configuration for ssh, in place of ~/.ssh/config')
    .addOption(new Option('--supervise').hideHelp());

  command(
    'disconnect',
    "end the current folder's connection, and an idle server that was started for it",
    ['disconnect', 'disconnect --stop'],
    async () => (await import('../commands/connect')).disconnect
  ).option('--stop', 'stop that server even if it is running cells');

  const force = 'replace a file that is too large to keep a copy of';
  command(
    'push <path> [to]',
    'copy a file or a folder to the connected server',
    ['push data/', 'push .env'],
    async () => (await import('../commands/transfer')).push
  ).option('--force', force);

  command(
    'pull <path> [to]',
    'copy a file or a folder from the connected server',
    ['pull figures/loss.png', 'pull results ~/Downloads/results'],
    async () => (await import('../commands/transfer')).pull
  ).option('--force', force);

  serverCommand(
    'lsp',
    'serve an editor, as a language server on standard input and output',
    ['lsp'],
    async () => (await import('../commands/serve')).lsp
  )
    .option('--stdio', 'accepted for editors that pass it; there is no other transport')
    .option('--no-watch-editor', "do not end with the editor's process, as from WSL or a container")
    .addOption(new Option('--clientProcessId <pid>').hideHelp());

  serverCommand(
    'mcp [folder]',
    "serve a coding agent this folder's notebooks, as an MCP server on standard input and output",
    ['mcp', 'mcp ~/work/project'],
    async () => (await import('../commands/serve')).mcp
  );

  command(
    'setup <editor>',
    'install or update the plugin for nvim, vim, emacs, vscode or helix',
    ['setup nvim', 'setup vscode --remove'],
    () => import('../commands/setup')
  ).option('--remove', 'take it away again');
}
