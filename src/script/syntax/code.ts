import { afterSign, comment, commentText, isBlank, skipSpace, uncomment } from '../text/lines';
import { Lexer } from './lexer';
import { isForeignMagic, isMagic, isPlainMagic } from './magics';
import type { Syntax } from './syntax';

/**
 * Code between the page and the script, where magics are comments so that it stays valid.
 *
 *     %pwd       # %pwd                  a magic beyond doubt
 *     # %pwd     # # %pwd                a comment that looks like one
 *     ! mytool   # ipython: ! mytool     a magic that would look like prose
 *     !ls        pass  # ipython: !ls    a magic that is all of its block
 *     %%time     #!%%time                VS Code's form, which is read but never written anew
 */

const LABEL = '# ipython: ';
const STATEMENT = `pass  ${LABEL}`;

/** What is known of the script line that a source line had before an edit. */
export interface Precedent {
  /** That line, if the source line is unchanged. */
  readonly line?: string;
  /** Whether the source line replaces a magic that was not commented. */
  readonly bare?: boolean;
}

export function decodeCode(lines: string[], syntax: Syntax): string[] {
  if (syntax.bareMagics || !lines.some(line => reveal(line, syntax, false) !== line)) return lines;
  const walk = new Walk(syntax);
  return lines.map(line => {
    const source = walk.decode(line);
    walk.step(source, line);
    return source;
  });
}

export function encodeCode(
  sources: readonly string[],
  precedents: readonly Precedent[],
  syntax: Syntax
): string[] {
  if (syntax.bareMagics) return [...sources];
  const walk = new Walk(syntax);
  const nextIndents = indentsOfNextStatement(sources, syntax);
  return sources.map((source, i) => {
    const { line: old, bare } = precedents[i] ?? {};
    const wanted = old ?? (bare ? source : undefined);
    const fits = wanted !== undefined && walk.decode(wanted) === source;
    const line = fits ? wanted : walk.encode(source, nextIndents[i]);
    walk.step(source, line);
    return line;
  });
}

/** Where a walk down a cell has got to. Reading and writing take the same steps. */
class Walk {
  private readonly lexer: Lexer;
  private started = false;
  /** The rest of the cell is under a magic such as `%%bash`. */
  private foreign = false;
  /** How the last line was written, if it is a magic that ends in a backslash. */
  private continued: 'commented' | 'bare' | undefined;
  /** Whether the last line is a comment, of which a `# float?` would be the end. */
  private inComment = false;
  /** The indent of the last statement that is live in the script. */
  private indent = Infinity;

  constructor(private readonly syntax: Syntax) {
    this.lexer = new Lexer(syntax.language);
  }

  decode(line: string): string {
    if (this.continued === 'commented') {
      return atIndent(line, text => uncomment(text, this.syntax.sign));
    }
    return this.expectsMagic ? reveal(line, this.syntax, this.inComment) : line;
  }

  encode(source: string, nextIndent: number): string {
    const { sign, language } = this.syntax;
    if (this.continued === 'commented')
      return atIndent(source, text => text && comment(text, sign));
    if (!this.expectsMagic) return source;
    return atIndent(source, text => {
      if (language.pythonic && isLabelled(text, this.syntax)) {
        const indent = source.length - text.length;
        if (indent > this.indent && indent > nextIndent) return STATEMENT + text;
        if (!isPlainMagic(text, language) || endsSentence(text, this.inComment))
          return LABEL + text;
      }
      return hidesMagic(text, this.syntax, this.inComment) ? comment(text, sign) : text;
    });
  }

  step(source: string, line: string): void {
    if (this.foreign) return;
    const indent = skipSpace(source);
    const text = source.slice(indent);
    if (this.expectsMagic && isStatement(line, this.syntax)) this.indent = indent;
    if (this.continued || (this.expectsMagic && isMagic(text, this.syntax.language))) {
      this.foreign = !this.started && isForeignMagic(source);
      const form = line === source ? 'bare' : 'commented';
      this.continued = !this.foreign && source.endsWith('\\') ? form : undefined;
    } else {
      this.lexer.feed(source);
    }
    this.started ||= text !== '';
    this.inComment = text.startsWith(this.syntax.sign);
  }

  private get expectsMagic(): boolean {
    return !this.foreign && !this.continued && this.lexer.atStatement;
  }
}

/** The source of a script line that stands at the start of a statement. */
function reveal(line: string, syntax: Syntax, inComment: boolean): string {
  const at = skipSpace(line);
  const label = syntax.language.pythonic ? labelAt(line, at) : 0;
  if (!label && !line.startsWith(syntax.sign, at)) return line;
  return atIndent(line, text => {
    if (label) return isLabelled(text, syntax) ? text.slice(label) : text;
    return hidesMagic(text, syntax, inComment) ? uncomment(text, syntax.sign) : text;
  });
}

/** Whether the text is a plain magic under any number of comment signs. */
function hidesMagic(text: string, { sign, language }: Syntax, inComment: boolean): boolean {
  let at = 0;
  while (text.startsWith(sign, at)) at = afterSign(text, sign, at);
  return isPlainMagic(text.slice(at), language) && !endsSentence(text.slice(at), inComment);
}

function endsSentence(text: string, inComment: boolean): boolean {
  return inComment && /^\w+\? *$/.test(text);
}

/** Whether the text is a magic under any number of labels. */
function isLabelled(text: string, { language }: Syntax): boolean {
  let at = 0;
  while (labelAt(text, at)) at += labelAt(text, at);
  return isMagic(text.slice(at), language);
}

function labelAt(text: string, at: number): number {
  if (text.startsWith(LABEL, at)) return LABEL.length;
  if (text.startsWith('#!%', at) && /^%{1,2}[A-Za-z]/.test(text.slice(at + 2, at + 5))) return 2;
  return text.startsWith(STATEMENT, at) ? STATEMENT.length : 0;
}

function atIndent(line: string, change: (text: string) => string): string {
  const at = skipSpace(line);
  return line.slice(0, at) + change(line.slice(at));
}

function isStatement(line: string, { sign }: Syntax): boolean {
  return !isBlank(line) && commentText(line, sign) === undefined;
}

function indentsOfNextStatement(sources: readonly string[], syntax: Syntax): number[] {
  const indents = sources.map(() => 0);
  for (let i = sources.length - 1; i > 0; i--) {
    const at = skipSpace(sources[i]);
    const live =
      isStatement(sources[i], syntax) &&
      !isMagic(sources[i].slice(at), syntax.language) &&
      !sources[i - 1].endsWith('\\');
    indents[i - 1] = live ? at : indents[i];
  }
  return indents;
}
