/** The command lines of Jupyter Ascending, for editors that take this command for their Python. */

import { Command, InvalidArgumentError, Option } from 'commander';
import { asArgument } from '../../client/shell';
import { makePair } from '../../operations/ascending/make-pair';
import { isSyncScript, openHalf } from '../../operations/ascending/pair';
import { BridgeError } from '../../protocol';
import { run, sync } from '../commands/run';
import type { CommonOptions, Outcome } from '../outcome';
import { note, withContext } from '../terminal';
import { onSelectedServer } from './server';

interface RequestOptions extends CommonOptions {
  filename: string;
  line?: number;
  linenumber?: number;
}

type Request = (
  file: string,
  server: string | undefined,
  options: RequestOptions
) => Promise<Outcome>;

/** As for plain `run` and `sync`, since both send the same file and so share a merge base. */
const client = 'cli';

/** It parses what follows `-m`. The parameters are those of `createProgram`. */
export function createAscendingProgram(
  finish: (outcome: Outcome) => void,
  show: (text: string) => void
): Command {
  const program = new Command('jupyter-bridge -m')
    .description("Stand in for Python in an editor's set-up for Jupyter Ascending.")
    .helpCommand(false)
    .exitOverride()
    .configureOutput({ writeOut: show, writeErr: () => undefined });

  function module(name: string, summary: string): Command {
    return program
      .command(`jupyter_ascending.${name}`)
      .description(summary)
      .option('--json', 'print one JSON object');
  }

  function request(name: string, summary: string, send: Request): Command {
    return module(`requests.${name}`, summary)
      .requiredOption('--filename <file>', 'the script')
      .action(async (options: RequestOptions) => {
        const file = options.filename;
        finish(await onSelectedServer(file, server => send(file, server, options)));
      });
  }

  request('sync', 'send a saved .sync.py to the page', syncSaved);
  request('execute', 'queue the cell that holds a line', (file, server, options) =>
    queue(file, server, options, chosenLine(options))
  )
    .option('--linenumber <n>', 'the line, counted from 1', lineNumber)
    .addOption(new Option('--line <n>', 'the same').argParser(lineNumber).conflicts('linenumber'));
  request('execute_all', 'queue every cell', queue);
  request('restart', 'restart the kernel', async (file, server) =>
    (await import('../commands/kernel')).restart(await openHalf(file, server), { server })
  );
  request('get_status', "show the kernel's state", async (file, server) =>
    (await import('../commands/servers')).status(await openHalf(file, server), { server })
  );

  module('scripts.make_pair', 'start NAME.sync.py and NAME.sync.ipynb')
    .requiredOption('--base <name>', 'their path, without those endings')
    .option('-f, --force', 'replace files that exist')
    .action(({ base, force }: { base: string; force?: boolean }) => {
      const data = makePair(base, !!force);
      finish({ data, text: `Created ${data.path} and ${data.pair}.` });
    });
  return program;
}

/** Some set-ups call this for every file that is saved, and none of those may go to a server. */
const syncSaved: Request = async (file, server, { json }) => {
  if (isSyncScript(file)) return sync(file, withContext({ server, client, json }));
  if (!json) {
    note(
      `${file} is not a .sync.py, and was not sent. To send it: jupyter-bridge sync ${asArgument(file)}`
    );
  }
  return { data: { ignored: true } };
};

/** Vim is blocked until this returns, and Neovim shows whatever is printed. */
async function queue(
  file: string,
  server: string | undefined,
  { json }: RequestOptions,
  line?: number
): Promise<Outcome> {
  return {
    ...(await run(file, [], withContext({ server, client, json, line, wait: false }))),
    text: undefined
  };
}

function chosenLine({ line, linenumber = line }: RequestOptions): number {
  if (linenumber === undefined) {
    throw new BridgeError('bad_request', 'No line was given.', 'Add --linenumber N.');
  }
  return linenumber;
}

/** Jupyter Ascending counts from 1 as well, but takes 0 for the first line too. */
function lineNumber(text: string): number {
  if (!/^\d{1,9}$/.test(text)) {
    throw new InvalidArgumentError('Lines are whole numbers, counted from 1.');
  }
  return Math.max(1, Number(text));
}
