/** What the definitions of the commands share. A command's code is evaluated when it is called. */

import { type Command, InvalidArgumentError, Option } from 'commander';
import type { Outcome } from '../outcome';
import { withContext } from '../terminal';

type Handler = (...args: never[]) => Outcome | Promise<Outcome>;

type Define = (
  usage: string,
  summary: string,
  samples: string[],
  load: () => Promise<{ default: Handler } | Handler>
) => Command;

export interface Grammar {
  command: Define;
  /** For one that talks to a server. */
  serverCommand: Define;
  /** For one that also sends a file's text. */
  textCommand: Define;
}

export function createGrammar(program: Command, finish: (outcome: Outcome) => void): Grammar {
  const command: Define = (usage, summary, samples, load) =>
    program
      .command(usage)
      .description(summary)
      .option('--json', 'print one JSON object')
      .addHelpText('after', examples(samples))
      .action(async (...args: unknown[]) => {
        const loaded = await load();
        const handler = 'default' in loaded ? loaded.default : loaded;
        const options = withContext((args.at(-1) as Command).optsWithGlobals());
        finish(await handler(...([...args.slice(0, -2), options] as never[])));
      });
  const serverCommand: Define = (...definition) =>
    command(...definition).option(
      '--server <url>',
      'use this Jupyter server (or set JUPYTER_BRIDGE_SERVER); its token is taken from the URL ' +
        'or JUPYTER_TOKEN'
    );
  const textCommand: Define = (...definition) =>
    serverCommand(...definition)
      .option('--stdin', "read the file's text, saved or not, from standard input")
      .option('--client <name>', 'whose text this is, if several editors send theirs', 'cli')
      .addOption(preference());
  return { command, serverCommand, textCommand };
}

export function cellOption(): Option {
  const summary = 'a 0-based index, a half-open range (3:7), a name or an id; can be repeated';
  return new Option('--cell <spec>', summary).argParser<string[]>((spec, earlier = []) => [
    ...earlier,
    spec
  ]);
}

export function preference(): Option {
  const summary = "whose lines stand where your changes collide with the server's copy";
  return new Option('--prefer <side>', summary).choices(['local', 'server']);
}

export function examples(samples: string[]): string {
  const lines = samples.map(sample => `  jupyter-bridge ${sample}`);
  return ['', samples.length > 1 ? 'Examples:' : 'Example:', ...lines].join('\n');
}

function fromOne(advice: string): (text: string) => number {
  return text => {
    if (!/^[1-9]\d{0,8}$/.test(text)) throw new InvalidArgumentError(advice);
    return Number(text);
  };
}

export const lineNumber = fromOne('Lines are whole numbers, counted from 1.');
export const count = fromOne('Give a whole number, 1 or more.');

export function seconds(text: string): number {
  // A timer holds 24 days at most.
  if (!(Number(text) > 0 && Number(text) <= 2_000_000)) {
    throw new InvalidArgumentError('Give a number of seconds above 0, up to 2000000.');
  }
  return Number(text);
}
