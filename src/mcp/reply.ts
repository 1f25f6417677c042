/** A tool's reply, kept within what an agent's context can take. */

import type { CallToolResult } from '@modelcontextprotocol/server';
import { printable } from '../notebook/outputs/ansi';
import { cut } from '../notebook/outputs/bounds';
import type { Output } from '../notebook/outputs/fold';
import { isPlaceholder, joinStreams, outputText, withoutBase64 } from '../notebook/outputs/text';
import type { Failure } from '../operations/context';
import { figureOf } from '../operations/results/assets';
import { fitImage } from './images';

/** In characters. What is under way when the room ends is finished, and is bounded by itself. */
const TEXT_ROOM = 16_000;
/** In characters of base64, for all the images of a reply and for one. */
const IMAGE_ROOM = 60_000;
const ONE_IMAGE = 40_000;
const MAX_NOTES = 10;

const OUTPUT = { lines: 60, characters: 4000, outputs: 12 };
const NOTE = { lines: 5, characters: 600, outputs: 0 };

export class Reply {
  private readonly content: CallToolResult['content'] = [];
  private readonly notes = new Set<string>();
  private failure?: string;
  private textRoom = TEXT_ROOM;
  private imageRoom = IMAGE_ROOM;

  get isFull(): boolean {
    return this.textRoom <= 0;
  }

  text(text: string): void {
    const last = this.content.at(-1);
    const bounded = cut(
      text,
      { ...OUTPUT, lines: Infinity, characters: TEXT_ROOM },
      () => 'it is too long'
    );
    this.textRoom -= bounded.length;
    if (last?.type === 'text') last.text += `\n${bounded}`;
    else this.content.push({ type: 'text', text: bounded });
  }

  /** One of a list. False, and left out, if there is no room. */
  line(text: string): boolean {
    if (this.isFull) return false;
    this.text(cut(text, NOTE, () => 'it is too long'));
    return true;
  }

  /** A source that is `alone` may have all the room. */
  source(source: string, isAlone: boolean): void {
    const text = withoutBase64(source);
    this.text(isAlone ? text : cut(text, { ...OUTPUT, lines: 200 }, () => 'read this cell alone'));
  }

  outputs(outputs: readonly Output[]): void {
    const all = joinStreams(outputs);
    let omitted = 0;
    for (const [at, output] of all.entries()) {
      // The last is where a result or an error is.
      if (at < all.length - 1 && (at >= OUTPUT.outputs || this.isFull)) {
        omitted++;
        continue;
      }
      if (omitted) this.text(`[… ${omitted} outputs cut]`);
      this.output(output);
    }
  }

  /** A remark that ends the reply, whatever room is left. */
  note(text: string): void {
    if (this.notes.size === MAX_NOTES) this.notes.delete([...this.notes][0]);
    this.notes.add(cut(text, NOTE, () => 'it is too long'));
  }

  fail({ code, message, hint }: Failure): void {
    this.failure = cut(`error (${code}): ${message} ${hint}`, OUTPUT, () => 'it is too long');
  }

  result(): CallToolResult {
    for (const text of [...this.notes, this.failure ?? []].flat()) this.text(text);
    return { content: this.content, ...(this.failure && { isError: true }) };
  }

  private output(output: Output): void {
    const text = printable(outputText(output));
    const figure = 'data' in output ? figureOf(output.data) : undefined;
    if (text && !(figure && isPlaceholder(text)))
      this.text(cut(text, OUTPUT, () => 'print the part that you need with execute_code'));
    if (!figure) return;
    const image = fitImage(figure, Math.min(this.imageRoom, ONE_IMAGE));
    if (!image) return this.text(`[${figure.type}: not shown, for its kind or for lack of room]`);
    this.imageRoom -= image.data.length;
    this.content.push({ type: 'image', ...image });
  }
}
