/** Reading what must not be passed as an argument, where other users could see it. */

import { createInterface } from 'node:readline';
import { Writable } from 'node:stream';
import { printable } from '../notebook/outputs/ansi';
import { write } from './terminal';

/** An editor may leave standard input open and never write to it. */
const PIPE_MS = 30_000;

let piped: Promise<string[]> | undefined;

/** One line: typed without echo at a terminal, else the next of standard input. Empty if none. */
export async function askSecret(what: string, signal?: AbortSignal): Promise<string> {
  return process.stdin.isTTY
    ? askTerminal(what, signal)
    : ((await (piped ??= readLines())).shift() ?? '');
}

/** False unless somebody at a terminal agrees. */
export async function confirm(question: string): Promise<boolean> {
  if (!process.stdin.isTTY || !process.stderr.isTTY) return false;
  const lines = createInterface({ input: process.stdin, terminal: false });
  write('stderr', `${printable(question)} [Y/n] `);
  const answer = await new Promise<string>(resolve =>
    lines.on('line', resolve).on('close', () => resolve('n'))
  );
  lines.close();
  return /^(y|$)/i.test(answer.trim());
}

async function readLines(): Promise<string[]> {
  let text = '';
  const timer = setTimeout(() => process.stdin.destroy(), PIPE_MS);
  await new Promise(resolve =>
    process.stdin
      .setEncoding('utf8')
      .on('data', (chunk: string) => (text += chunk).length > 1 << 16 && process.stdin.destroy())
      .on('error', resolve)
      .on('end', resolve)
      .on('close', resolve)
  );
  clearTimeout(timer);
  return text.split(/\r?\n/);
}

async function askTerminal(what: string, signal?: AbortSignal): Promise<string> {
  const output = new Writable({ write: (_chunk, _encoding, done) => done() });
  const lines = createInterface({
    input: process.stdin,
    output,
    terminal: true,
    historySize: 0,
    signal
  });
  // Only now that echo is off.
  write('stderr', `${what}: `);
  const answer = await new Promise<string>(resolve => {
    lines.on('line', resolve).on('close', () => resolve(''));
  });
  lines.close();
  write('stderr', '\n');
  return answer;
}
