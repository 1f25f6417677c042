/** Answering a cell's `input()` from standard input. */

import { createInterface, type Interface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Prompt } from '../../protocol';
import { askSecret } from '../secrets';
import type { Printer } from './printer';

/** An agent or an editor may leave standard input open and never write to it. */
const PIPE_MS = 2000;

export class Answers {
  private reader?: Interface;
  private lines?: AsyncIterator<string>;
  /** A line that was asked for and not used, as when the page answered first. */
  private next?: Promise<string | null>;

  constructor(private readonly printer: Printer) {}

  close(): void {
    if (!this.reader) return;
    this.reader.close();
    process.stdin.destroy();
  }

  /** As `RunListener.onInput`. */
  async ask(
    { prompt, password, page }: Prompt,
    answer: (value: string | null) => Promise<void>,
    signal: AbortSignal
  ) {
    if (signal.aborted) return;
    const value = await this.read(prompt, password, signal);
    if (signal.aborted) return;
    const asked = prompt.trim() ? `: ${prompt.trim()}` : '.';
    if (value === null && page) {
      return this.printer.remark(`The cell is waiting for input in the page${asked}`);
    }
    if (value === null) {
      this.printer.remark(
        `There is nothing on standard input, so input() fails. Type or pipe in an answer to it${asked}`
      );
    }
    await answer(value);
  }

  private async read(prompt: string, password: boolean, signal: AbortSignal) {
    const { isTTY, readableEnded } = process.stdin;
    if (isTTY && password) {
      this.reader?.close();
      this.reader = this.lines = this.next = undefined;
      return askSecret(prompt.replace(/:?\s*$/, ''), signal);
    }
    if (isTTY) {
      this.printer.prompt(prompt);
    } else if (readableEnded && !this.reader) {
      return null;
    }
    this.reader ??= createInterface({ input: process.stdin, terminal: false });
    this.lines ??= this.reader[Symbol.asyncIterator]();
    this.next ??= this.lines.next().then(({ done, value }) => (done ? null : value));
    const patience = isTTY ? [] : [sleep(PIPE_MS, undefined, { signal }).catch(() => undefined)];
    const value = await Promise.race([this.next, ...patience]);
    if (value !== undefined && !signal.aborted) this.next = undefined;
    return value ?? null;
  }
}
