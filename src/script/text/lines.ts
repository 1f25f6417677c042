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

/** The first line of `[from, to)` that is not blank, or `to`. */
export function skipBlank(lines: readonly string[], from: number, to = lines.length): number {
  while (from < to && isBlank(lines[from])) from++;
  return from;
}

/** Where `[from, to)` ends without its last blank lines. */
export function dropBlank(lines: readonly string[], from: number, to: number): number {
  while (to > from && isBlank(lines[to - 1])) to--;
  return to;
}

/** What a comment line says, after its sign and spaces; `undefined` for any other line. */
export function commentText(line: string, sign: string): string | undefined {
  let at = skipSpace(line);
  if (!line.startsWith(sign, at)) return undefined;
  for (at += sign.length; isSpace(line[at]);) at++;
  return line.slice(at);
}

export function comment(line: string, sign: string): string {
  return line ? `${sign} ${line}` : sign;
}

/** The line without its indent, comment sign and one space. Any other line is left alone. */
export function uncomment(line: string, sign: string): string {
  const at = skipSpace(line);
  return line.startsWith(sign, at) ? line.slice(afterSign(line, sign, at)) : line;
}

/** The index after the comment sign at `at` and one space. */
export function afterSign(line: string, sign: string, at: number): number {
  return at + sign.length + (isSpace(line[at + sign.length]) ? 1 : 0);
}

/** Where `#` is typed with the Option key, a no-break space often follows it by accident. */
function isSpace(char: string | undefined): boolean {
  return char === ' ' || char === '\t' || char === '\u00a0';
}

/** A text being put together from lines of an old one and new lines, which end like the last. */
export class TextBuilder {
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

/** The encoding that a comment line names, by the rule of PEP 263. */
export function codingOf(line: string): string | undefined {
  return /^[ \t\f]*(?:#|\/\/|--|%|;)/.test(line)
    ? /coding[:=][ \t]*([-\w.]+)/.exec(line)?.[1]
    : undefined;
}

/** The encoding that a text declares: on its first line, or on its second under a comment. */
export function declaredCoding(text: string): string | undefined {
  const [first, second = ''] = text.slice(0, 1024).split(/\r\n?|\n/, 2);
  return codingOf(first) ?? (/^[ \t\f]*(?:#|$)/.test(first) ? codingOf(second) : undefined);
}
