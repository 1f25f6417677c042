import { findMarker } from '../dialects';
import type { Dialect } from '../dialects/dialect';
import { commentText, skipSpace } from '../text/lines';
import { fence } from './strings';
import type { Syntax } from './syntax';

/**
 * A line of a cell that would be read as structure gets a backslash after its comment sign:
 * `#\ %%`. One that already looks so gets another, and no other line is touched either way.
 */
export class Escaper {
  private readonly dialects: readonly Dialect[];

  /** `markers` are the dialects whose markers count in the script; `own` is that of the cell. */
  constructor(
    markers: readonly Dialect[],
    private readonly own: Dialect,
    private readonly syntax: Syntax
  ) {
    this.dialects = markers.includes(own) ? markers : [...markers, own];
  }

  /** A marker needs no escape where it is `quoted`, and a doubtful one only if we are `wary`. */
  escape(line: string, quoted: boolean, wary: boolean): string {
    const needed =
      line === fence(this.syntax.sign) ||
      this.unescape(line) !== line ||
      (!quoted && this.isStructure(line, wary));
    const at = this.afterSign(line);
    return needed ? `${line.slice(0, at)}\\${line.slice(at)}` : line;
  }

  unescape(line: string): string {
    const at = this.afterSign(line);
    if (line[at] !== '\\') return line;
    let end = at;
    while (line[end] === '\\') end++;
    const start = line.slice(0, at);
    return this.isStructure(start + line.slice(end), true) ? start + line.slice(at + 1) : line;
  }

  private afterSign(line: string): number {
    return skipSpace(line) + this.syntax.sign.length;
  }

  private isStructure(line: string, wary: boolean): boolean {
    const { syntax } = this;
    const text = commentText(line, syntax.sign);
    if (text === undefined) return false;
    if (line === fence(syntax.sign) || this.own.reserves?.(text, syntax)) return true;
    const found = findMarker(line, this.dialects, syntax);
    return found !== undefined && (wary || !found.marker.doubtful);
  }
}
