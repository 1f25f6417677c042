import { printable } from '../../notebook/outputs/ansi';
import { watchFiles, type WatchOptions } from '../../operations/watch/watch';
import type { Outcome, ServerOptions } from '../outcome';
import { followAtTerminal } from '../run/follow';
import { note, write } from '../terminal';

const SIGNALS = ['SIGINT', 'SIGTERM'] as const;

export default async function watch(
  given: string,
  options: ServerOptions & Pick<WatchOptions, 'once'>
): Promise<Outcome> {
  const stop = new AbortController();
  const { signal } = stop;
  const print = (line: string) => options.json || write('stdout', `${printable(line)}\n`);
  // Once only: a second signal ends even a request that hangs.
  SIGNALS.forEach(name => process.once(name, () => stop.abort()));
  const { error, ...data } = await watchFiles(given, {
    ...options,
    signal,
    onNote: note,
    onCopied: (file, way) => print(`${way.padEnd(4)} ${file}`),
    async follow({ target, progress }) {
      print(`run  ${progress.file}: ${progress.run.cells.map(({ index }) => index).join(', ')}`);
      const { error } = await followAtTerminal(target, progress, {
        ...options,
        passive: true,
        signal
      });
      // With `--once`, the command's own verdict says it.
      if (error && !signal.aborted && !options.once)
        write('stderr', `${printable(error.message)}\n`);
      return error;
    }
  });
  return { data, error };
}
