/** Passing what a run prints to the editor, as it comes. */

import { stripColour } from '../../notebook/outputs/ansi';
import { type Content, type Message } from '../../notebook/outputs/fold';
import type { RunProgress } from '../../notebook/outputs/progress';
import { displayText, overwritten } from '../../notebook/outputs/text';
import { describeDisplay } from '../../operations/results/assets';
import type { RunEvent } from '../../protocol';
import type { TextBuffer } from '../documents/buffer';
import type { Editor } from '../editor';
import { Pacer } from '../pacer';
import type { LastLines } from './last-lines';
import { placedError, type Placing } from './placing';

/** Of one notification. An editor would stall on more. */
const MAX_TEXT = 100_000;
const MAX_RESULT = 200;
const PAUSE_MS = 50;

export class Printing {
  private unsent = '';
  /** By stream, its unfinished line. A progress bar rewrites that, so it is sent only once whole. */
  private readonly partial = new Map<string, string>();
  /** By id, what a display has been updated to. Only its last state in a cell is sent. */
  private readonly updates = new Map<string | undefined, () => string>();
  /** The start of what a selection printed. */
  private result = '';
  private readonly pacer = new Pacer(
    PAUSE_MS,
    () => this.send(),
    () => undefined,
    true
  );

  constructor(
    private readonly buffer: TextBuffer,
    private readonly editor: Editor,
    private readonly lastLines: LastLines,
    private readonly progress: RunProgress,
    private readonly placing: Placing
  ) {}

  /** Call after the event was applied to the run's progress. */
  take(event: RunEvent): void {
    if (event.type === 'message') return this.message(event);
    if (event.type === 'late') return this.message({ ...event, type: 'message' }, false);
    if (event.type === 'queued') return;
    if (event.type === 'cell' && event.status === 'running') return this.beside(event.cell, null);
    for (const text of this.partial.values()) this.add(overwritten(text));
    for (const describe of this.updates.values()) this.add(describe());
    this.partial.clear();
    this.updates.clear();
    this.send();
    // A selection has no cell in the page to show its result.
    if (event.type === 'end' && event.run.status === 'ok' && this.result.trim()) {
      const isLong = this.result.length > MAX_RESULT;
      const start = Array.from(this.result).slice(0, MAX_RESULT).join('');
      this.editor.say('Info', isLong ? `${start}…` : start, 'command');
    }
  }

  private message({ cell, msg_type, content }: Message, isOwn = true): void {
    const { name = 'stdout', text = '', data = {}, transient }: Content = content;
    const show = (shown: string | null) => isOwn && this.beside(cell, shown);
    if (msg_type === 'stream') {
      const all = (this.partial.get(name) ?? '') + text;
      const end = all.lastIndexOf('\n') + 1;
      const [whole, rest] = [overwritten(all.slice(0, end)), all.slice(end)];
      const back = Math.max(0, rest.lastIndexOf('\r'));
      this.partial.set(
        name,
        (overwritten(rest.slice(0, back)) + rest.slice(back)).slice(-MAX_TEXT)
      );
      this.add(whole);
      show(whole + overwritten(rest));
    } else if (msg_type === 'error') {
      this.add(placedError(this.progress, this.placing, cell, content).traceback.join('\n'));
      // The diagnostic says it.
      show(null);
    } else if (msg_type === 'clear_output') {
      if (!content.wait) show(null);
    } else {
      if (msg_type !== 'update_display_data') this.add(describeDisplay(data));
      else this.updates.set(transient?.display_id, () => describeDisplay(data));
      show(displayText(data));
    }
  }

  private beside(position: number, text: string | null): void {
    const cell = this.placing.cellOf(this.progress.run.cells[position]);
    if (cell) this.lastLines.set(this.placing.snapshot, cell, text);
  }

  private add(text: string): void {
    if (!text) return;
    const lines = stripColour(text).replace(/\n?$/, '\n');
    if (this.placing.selection !== undefined && this.result.length <= MAX_RESULT)
      this.result += lines;
    this.unsent += lines;
    if (this.unsent.length > MAX_TEXT)
      this.unsent = `…${this.unsent.slice(-MAX_TEXT).replace(/^[\udc00-\udfff]/, '')}`;
    this.pacer.request();
  }

  private send(): void {
    const text = this.unsent;
    this.unsent = '';
    if (text) this.editor.notify('jupyter-bridge/output', { uri: this.buffer.uri, text });
  }
}
