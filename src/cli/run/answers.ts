/** Answering a cell's `input()` from standard input. */

import { createInterface, type Interface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Address } from '../../client/address';
import { answerRun, getRun } from '../../client/api';
import { errorInfo, type Prompt } from '../../protocol';
import { askSecret } from '../secrets';
import type { Printer } from './printer';

/** An agent or an editor may leave standard input open and never write to it. */
const PIPE_MS = 2000;

export class Answers {
  private reader?: Interface;
  private lines?: AsyncIterator<string>;
  /** A line that was asked for and not used, as when the page answered first. */
  private next?: Promise<string | null>;
  private asking = new AbortController();
  private cell?: number;

  constructor(
    private readonly server: Address,
    private readonly run: string,
    private readonly printer: Printer
  ) {}

  ask(prompt: Prompt): void {
    this.drop();
    this.cell = prompt.cell;
    const { signal } = this.asking;
    this.answer(prompt, signal).catch((error: unknown) => {
      const { code, message, hint } = errorInfo(error);
      // A conflict means that somebody else has answered.
      if (!signal.aborted && code !== 'conflict') {
        this.printer.remark(`${message} ${hint}`);
      }
    });
  }

  /** A prompt can overtake the end of the cell before its own, and is then still waiting. */
  ended(cell: number): void {
    if (cell === this.cell) {
      this.drop();
    }
  }

  close(): void {
    this.drop();
    if (this.reader) {
      this.reader.close();
      process.stdin.destroy();
    }
  }

  private drop(): void {
    this.asking.abort();
    this.asking = new AbortController();
  }

  private async answer({ id, prompt, password, page }: Prompt, signal: AbortSignal) {
    // A run that is followed from its start has prompts that were answered long ago.
    if ((await getRun(this.server, this.run)).input?.id !== id || signal.aborted) {
      return;
    }
    const value = await this.read(prompt, password, signal);
    if (signal.aborted) {
      return;
    }
    const asked = prompt.trim() ? `: ${prompt.trim()}` : '.';
    if (value === null && page) {
      return this.printer.remark(`The cell is waiting for input in the page${asked}`);
    }
    if (value === null) {
      this.printer.remark(
        `There is nothing on standard input, so input() fails. Type or pipe in an answer to it${asked}`
      );
    }
    await answerRun(this.server, this.run, { id, value });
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
    const patience = isTTY ? [] : [sleep(PIPE_MS, undefined, { signal })];
    const value = await Promise.race([this.next, ...patience]);
    if (value !== undefined && !signal.aborted) {
      this.next = undefined;
    }
    return value ?? null;
  }
}
