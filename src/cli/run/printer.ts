/** Showing a run's outputs in a terminal as they come. */

import { asArgument } from '../../client/shell';
import { printable, stripColour } from '../../notebook/outputs/ansi';
import {
  type Content,
  type Message,
  type MimeBundle,
  RunOutputs
} from '../../notebook/outputs/fold';
import type { RunProgress } from '../../notebook/outputs/progress';
import { describeDisplay } from '../../operations/results/assets';
import { duration, type RunEvent, secondsTaken } from '../../protocol';
import { cut, type Limits } from '../../notebook/outputs/bounds';
import { type Channel, hasColour, note, paint, withLineBreak, write } from '../terminal';

export class Printer {
  /** The channels whose last line has not been ended. */
  private readonly midLine = new Set<Channel>();
  /** A terminal cannot redraw a display, so only its last state in a cell is printed. */
  private readonly updates = new Map<string | undefined, MimeBundle>();

  /** With limits, the end of an output has to be known, so it waits for the end of its cell. */
  private held = new RunOutputs();
  private readonly holding = new Set<number>();

  constructor(
    private readonly progress: RunProgress,
    private readonly limits?: Limits
  ) {}

  /** Call after the event was applied to `progress`. */
  print(event: RunEvent): void {
    if (event.type === 'message' || event.type === 'late') {
      this.take({ ...event, type: 'message' });
    } else if (event.type === 'cell' || event.type === 'input') {
      this.printHeld();
    }
    if (event.type === 'cell') {
      this.printUpdates();
      this.printProgress(event.cell);
    }
  }

  /** The user's own Enter ends the line. */
  prompt(text: string): void {
    this.startLine('stderr');
    write('stderr', printable(text));
  }

  remark(text: string): void {
    this.startLine('stderr');
    note(text);
  }

  /** Leave standard error at the start of a line, for the verdict. */
  finish(): void {
    this.printHeld();
    this.printUpdates();
    this.startLine('stderr');
  }

  private take(event: Message): void {
    if (!this.limits || event.msg_type === 'update_display_data') return this.message(event);
    // What was cleared is printed too, as it is without limits.
    if (event.msg_type !== 'clear_output') this.held.add(event);
    this.holding.add(event.cell);
  }

  private printHeld(): void {
    for (const cell of this.holding) {
      const [all, most] = [this.held.of(cell), this.limits!.outputs];
      all.forEach((output, at) => {
        const { output_type: msg_type, ...content } = output;
        if (all.length <= most || at < most >> 1 || at >= all.length - (most >> 1)) {
          if (output.output_type === 'stream')
            Object.assign(content, { text: this.bound(output.text) });
          this.message({ type: 'message', cell, msg_type, content });
        } else if (at === most >> 1) {
          this.block('stdout', `[… ${all.length - 2 * at} outputs cut; ${this.remedy()}]`);
        }
      });
    }
    this.holding.clear();
    this.held = new RunOutputs();
  }

  private bound(text: string): string {
    if (!this.limits) return text;
    // A cut could fall inside an escape sequence.
    const plain = stripColour(text);
    const part = cut(plain, this.limits, () => this.remedy());
    return part === plain ? text : part;
  }

  private remedy(): string {
    const { file, run } = this.progress;
    return `get all with \`runs ${asArgument(printable(file))} show ${run.id.slice(0, 8)} --full\``;
  }

  private message({ cell, msg_type, content }: Message): void {
    const { name, text = '', data = {}, transient }: Content = content;
    if (msg_type === 'stream') {
      this.write(name === 'stderr' ? 'stderr' : 'stdout', text);
    } else if (msg_type === 'error') {
      this.block('stderr', this.progress.errorOf(cell, content).traceback.join('\n'));
    } else if (msg_type === 'update_display_data') {
      this.updates.set(transient?.display_id, data);
    } else if (msg_type !== 'clear_output') {
      this.block('stdout', describeDisplay(data));
    }
  }

  /** Only for a person, and only if there is more than one cell to tell apart. */
  private printProgress(position: number): void {
    const { cells } = this.progress.run;
    const { index, name, status, started } = cells[position];
    if (!process.stderr.isTTY || cells.length < 2 || !started) return;
    const label = `[${position + 1}/${cells.length}] cell ${index}${name ? ` ${JSON.stringify(name)}` : ''}`;
    const seconds = secondsTaken(cells[position]);
    const outcome = seconds === undefined ? '' : `: ${status} in ${duration(seconds)}`;
    this.block('stderr', paint('stderr', 'dim', label + outcome));
  }

  private printUpdates(): void {
    this.updates.forEach(data => this.block('stdout', describeDisplay(data)));
    this.updates.clear();
  }

  private block(channel: Channel, text: string): void {
    if (text) {
      this.startLine(channel);
      this.write(channel, printable(withLineBreak(this.bound(text)), true));
    }
  }

  private startLine(channel: Channel): void {
    // On a terminal, both channels share one line.
    const shared = process.stdout.isTTY && process.stderr.isTTY;
    for (const open of this.midLine) {
      if (shared || open === channel) this.write(open, '\n');
    }
  }

  private write(channel: Channel, text: string): void {
    const plain = stripColour(text);
    if (plain.endsWith('\n')) {
      this.midLine.delete(channel);
    } else if (plain) {
      this.midLine.add(channel);
    }
    write(channel, hasColour(channel) ? text : plain);
  }
}
