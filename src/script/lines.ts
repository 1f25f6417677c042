/** A text cut at `\n`, `\r\n` and `\r`, and nowhere else, as Python cuts it. */
export class Lines {
  /** The lines without their ends. A final line end starts no further line. */
  readonly text: string[];
  /** The end of each line, or `undefined` if they all end in `\n`. */
  private readonly ends: string[] | undefined;
  /** Whether the last line has no end. */
  readonly open: boolean;

  constructor(source: string) {
    const mixed = source.includes('\r');
    this.text = source.split(mixed ? /\r\n?|\n/ : '\n');
    this.ends = mixed ? source.match(/\r\n?|\n/g)! : undefined;
    this.open = this.text.at(-1) !== '';
    if (!this.open) this.text.pop();
  }

  /** The end of a line; for an open last line, that of the line before. */
  end(index: number): string {
    return this.ends ? this.ends[Math.max(0, Math.min(index, this.ends.length - 1))] : '\n';
  }
}

/** The index of the first character at or after `from` that is no space or tab. */
export function skipSpace(line: string, from = 0): number {
  while (line[from] === ' ' || line[from] === '\t') from++;
  return from;
}

export function isBlank(line: string): boolean {
  return skipSpace(line) === line.length;
}
