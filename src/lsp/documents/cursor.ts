import { forgetCursor, noteCursor } from '../../operations/cursor';
import { Pacer } from '../pacer';
import type { TextBuffer } from './buffer';

const NOTE_MS = 200;

/** Writes down which cell the cursor is in, for `status` and coding agents to read. */
export class CursorNote {
  private line = 0;
  private closed = false;
  // A note that cannot be written is nothing to trouble the user with at each key.
  private readonly pacer = new Pacer(
    NOTE_MS,
    () => this.write(),
    () => undefined,
    true
  );

  constructor(private readonly buffer: TextBuffer) {}

  moved(line: number): void {
    this.line = line;
    this.pacer.request();
  }

  close(): void {
    this.closed = true;
    forgetCursor(this.buffer.file);
  }

  private write(): void {
    const { snapshot, file } = this.buffer;
    const [{ cells }, index] = [snapshot.script, snapshot.indexAt(this.line)];
    if (this.closed || index < 0) return;
    noteCursor(file, { index, count: cells.length, source: cells[index].source });
  }
}
