/** The commands that an editor waits for at a key. */

import { asArgument } from '../../client/shell';
import { runInOpenHalf, syncOpenHalf } from '../../operations/ascending/pair';
import { usage } from '../../operations/context';
import { queueRun } from '../../operations/run/start';
import type { Outcome } from '../outcome';
import { conclude, type QueueOptions } from '../run/follow';
import { differenceNotes, readStdin, type SendOptions } from '../sending';

const SCOPES = ['above', 'below', 'through'] as const;

interface Options extends QueueOptions, Partial<Record<(typeof SCOPES)[number], boolean>> {
  line?: number;
  cell?: string[];
  stale?: boolean;
  fresh?: boolean;
  set?: Record<string, string>;
  output?: string;
  force?: boolean;
  /** False with `--no-cache`. */
  cache?: boolean;
}

export async function run(file: string, given: string[], options: Options): Promise<Outcome> {
  const dashes = process.argv.indexOf('--');
  if (given.length > (dashes < 0 ? 0 : process.argv.length - dashes - 1)) {
    const hint = `A script's own arguments follow --, as in: jupyter-bridge run ${asArgument(file)} -- ${asArgument(given[0])}`;
    throw usage("Too many arguments for 'run'.", hint);
  }
  if (options.output !== undefined && !options.fresh) {
    throw usage('--output needs --fresh.', 'Add it, or write the stored outputs with `export`.');
  }
  const args = given.length ? given : undefined;
  const { line, cell: cells, wait: input } = options;
  const scope = SCOPES.find(name => options[name]);
  if (scope && !line && !cells) {
    throw usage(`--${scope} needs a cell to count from.`, 'Add --line N or --cell SPEC.');
  }
  const text = options.stdin ? await readStdin() : undefined;
  const keep =
    options.output !== undefined &&
    (await import('../../operations/run/keep')).keeper(file, { ...options, text, args });
  const queued = await runInOpenHalf(file, {
    ...options,
    args,
    no_cache: options.cache === false,
    selection: { line, cells, scope },
    text,
    input
  });
  if (options.stale && !queued.progress.run.cells.length) options.onNote?.('Nothing is stale.');
  const outcome = await conclude(queued, options);
  if (!keep) return outcome;
  // A run that failed, or goes on, is kept as far as it got.
  const output = await keep(queued.target.server, queued.progress.run.id);
  return { ...outcome, data: { ...outcome.data, output } };
}

export async function exec(
  file: string,
  given: string | undefined,
  options: QueueOptions
): Promise<Outcome> {
  const hint = `Give it as an argument or on standard input: jupyter-bridge exec ${asArgument(file)} 'print(1)'`;
  const isArgument = given !== undefined && given !== '-';
  if (isArgument && options.stdin) throw usage('The code was given twice.', hint);
  const isPiped = options.stdin || given === '-' || !process.stdin.isTTY;
  const code = isArgument ? given : isPiped ? await readStdin() : '';
  if (!code.trim()) throw usage('There is no code to run.', hint);
  // A client of its own, so that the unsaved text of `run --stdin` stays in the page.
  const queued = await queueRun(file, { ...options, client: 'exec', code, input: options.wait });
  // How the page differs from the file is nothing to code that is no cell.
  const { open, revision } = queued.reply;
  return conclude({ ...queued, reply: { open, revision, conflicts: [] } }, options);
}

export async function sync(given: string, options: SendOptions): Promise<Outcome> {
  const text = options.stdin ? await readStdin() : undefined;
  const { file, path, reply, notes } = await syncOpenHalf(given, { ...options, text });
  const closed = `${file} is not open in any tab. To see it: jupyter-bridge open ${asArgument(file)}`;
  const remarks = options.json ? [] : [...differenceNotes(reply), ...(reply.open ? [] : [closed])];
  return { data: { path, ...reply }, notes: [...notes, ...remarks] };
}
