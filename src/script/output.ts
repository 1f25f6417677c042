import type { Lines } from './lines';

/** A text being put together from lines of an old one and new lines, which end like the last. */
export class Output {
  private readonly parts: string[] = [];
  private end: string;

  constructor(private readonly old: Lines) {
    this.end = old.end(0);
  }

  /** The number of lines so far. */
  get length(): number {
    return this.parts.length / 2;
  }

  /** Add a line, with the line end of old line `like` if there is one. */
  add(line: string, like?: number): void {
    if (like !== undefined) this.end = this.old.end(like);
    // A `\r` and the `\n` of an empty line after it would be one line end.
    const fuses = !line && this.end === '\n' && this.parts.at(-1) === '\r';
    this.parts.push(line, fuses ? '\r' : this.end);
  }

  addAll(lines: readonly string[]): void {
    for (const line of lines) this.add(line);
  }

  addBlank(count: number): void {
    for (let i = 0; i < count; i++) this.add('');
  }

  copy(from: number, to: number): void {
    for (let i = from; i < to; i++) this.add(this.old.text[i], i);
  }

  /** The text, which lacks a final line end if the old one did. */
  toString(): string {
    const open = this.old.open && this.parts.at(-2);
    return (open ? this.parts.slice(0, -1) : this.parts).join('');
  }
}
