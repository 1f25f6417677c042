/** Writing to standard output and standard error. */

import { printable } from '../notebook/outputs/ansi';
import type { Context } from '../operations/context';

export type Channel = 'stdout' | 'stderr';

const COLOURS = { red: 31, yellow: 33, dim: 2 };

const opened = new Set<Channel>();
const closed = new Set<Channel>();
/** Whether the terminal's last line is one of progress, and when there last was one. */
let [shownProgress, progressAt] = [false, -Infinity];

export function hasColour(channel: Channel): boolean {
  return !!process[channel].isTTY && !process.env.NO_COLOR && process.env.TERM !== 'dumb';
}

export function paint(channel: Channel, colour: keyof typeof COLOURS, text: string): string {
  return hasColour(channel) ? `\x1b[${COLOURS[colour]}m${text}\x1b[0m` : text;
}

/** Once the reader has gone, as `head` does, the rest is dropped and the command carries on. */
export function write(channel: Channel, text: string): void {
  if (!opened.has(channel)) {
    opened.add(channel);
    process[channel].on('error', (error: NodeJS.ErrnoException) => {
      closed.add(channel);
      if (channel === 'stdout' && error.code !== 'EPIPE' && error.code !== 'EOF') {
        write('stderr', `error: Cannot write the output: ${error.message}\n`);
        process.once('exit', () => (process.exitCode ||= 3));
      }
    });
  }
  if (!text || closed.has(channel)) return;
  if (shownProgress) clearProgress();
  process[channel].write(text);
}

/** A remark of ours, on standard error so that it never mixes with results. */
export function note(text: string): void {
  write('stderr', `${paint('stderr', 'yellow', 'note:')} ${printable(text)}\n`);
}

/** At a terminal it is one line that changes, and in a log a line every few seconds. */
export function progress(text: string): void {
  const line = printable(text).replaceAll('\n', ' ');
  if (process.stderr.isTTY) {
    write('stderr', line.slice(0, (process.stderr.columns || 80) - 1));
    shownProgress = true;
    if (progressAt < 0) process.once('exit', () => shownProgress && clearProgress());
  } else if (performance.now() - progressAt > 3000) write('stderr', `${line}\n`);
  else return;
  progressAt = performance.now();
}

function clearProgress(): void {
  shownProgress = false;
  process.stderr.write('\r\x1b[K');
}

export function withLineBreak(text: string): string {
  return !text || text.endsWith('\n') ? text : `${text}\n`;
}

/** A command's options, as the context of its operation. `--json` keeps its remarks unsaid. */
export function withContext<T extends { json?: boolean }>(options: T): T & Context {
  return options.json ? options : { ...options, onNote: note, onProgress: progress };
}
