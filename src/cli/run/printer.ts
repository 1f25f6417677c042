/** Showing a run's outputs in a terminal as they come. */

import { stripColour } from '../../notebook/outputs/ansi';
import type { Content, Message, MimeBundle } from '../../notebook/outputs/fold';
import type { RunProgress } from '../../notebook/outputs/progress';
import { describeDisplay } from '../../operations/results/assets';
import { duration, type RunEvent, secondsTaken } from '../../protocol';
import { type Channel, hasColour, note, paint, withLineBreak, write } from '../terminal';

export class Printer {
  /** The channels whose last line has not been ended. */
  private readonly midLine = new Set<Channel>();
  /** A terminal cannot redraw a display, so only its last state in a cell is printed. */
  private readonly updates = new Map<string | undefined, MimeBundle>();

  constructor(private readonly progress: RunProgress) {}

  /** Call after the event was applied to `progress`. */
  print(event: RunEvent): void {
    if (event.type === 'message') {
      this.message(event);
    } else if (event.type === 'cell') {
      this.printUpdates();
      this.printProgress(event.cell);
    }
  }

  /** The user's own Enter ends the line. */
  prompt(text: string): void {
    this.startLine('stderr');
    write('stderr', stripColour(text));
  }

  remark(text: string): void {
    this.startLine('stderr');
    note(text);
  }

  /** Leave standard error at the start of a line, for the verdict. */
  finish(): void {
    this.printUpdates();
    this.startLine('stderr');
  }

  private message({ cell, msg_type, content }: Message): void {
    const { name, text = '', data = {}, transient }: Content = content;
    if (msg_type === 'stream') {
      this.write(name === 'stderr' ? 'stderr' : 'stdout', text);
    } else if (msg_type === 'error') {
      this.block('stderr', this.progress.errorOf(cell).traceback.join('\n'));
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
      this.write(channel, withLineBreak(text));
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
