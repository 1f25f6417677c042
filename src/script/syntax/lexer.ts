import type { Language } from './languages';

/** Follows strings and brackets through code, a line at a time. It never fails on bad code. */
export class Lexer {
  /** How many brackets are open. */
  depth = 0;
  /** How many strings have ended. */
  strings = 0;
  private joined = false;

  constructor(
    private readonly language: Language,
    /** The delimiter of the string that is open, if any. */
    public quote = ''
  ) {}

  /** Whether the next line starts a statement. */
  get atStatement(): boolean {
    return !this.quote && !this.depth && !this.joined;
  }

  feed(line: string): void {
    const { comment, longQuotes } = this.language;
    this.joined = false;
    for (let i = 0; i < line.length; i++) {
      const char = line[i];
      if (char === '\\') {
        this.joined = ++i === line.length;
      } else if (this.quote) {
        if (char !== this.quote[0] || !line.startsWith(this.quote, i)) continue;
        i += this.quote.length - 1;
        this.close();
      } else if (char === '"' || char === "'" || char === '`') {
        const long = longQuotes.find(quote => line.startsWith(quote, i));
        this.quote = long ?? (char === '`' ? '' : char);
        if (long) i += long.length - 1;
      } else if (char === '(' || char === '[' || char === '{') {
        this.depth++;
      } else if (char === ')' || char === ']' || char === '}') {
        if (this.depth) this.depth--;
      } else if (char === comment[0] && line.startsWith(comment, i)) {
        break;
      }
    }
    if (this.quote && !this.joined && !longQuotes.includes(this.quote)) this.close();
  }

  private close(): void {
    this.quote = '';
    this.strings++;
  }
}
