import path from 'node:path';
import type { Range, TextEdit } from 'vscode-languageserver';
import { TextDocument } from 'vscode-languageserver-textdocument';
import type { TextNotebook } from '../../notebook/format';
import { readAs } from '../../client/fs/notebooks';
import { textEdits } from '../../reconcile';
import { align, gaps } from '../../reconcile/align';
import { atMost } from '../pacer';

/** Editors hold changes back for a moment before they report them. */
const REPORT_MS = 2000;

/** One version of an editor's text, with `\n` for every line end. That moves no position. */
export class Snapshot {
  private parsed?: TextNotebook;
  private split?: string[];

  constructor(
    readonly text: string,
    readonly version: number,
    private readonly file: string
  ) {}

  /** Throws `too_large`. */
  get script(): TextNotebook {
    return (this.parsed ??= readAs(this.text, this.file) as TextNotebook);
  }

  get lines(): readonly string[] {
    return (this.split ??= this.text.split('\n'));
  }

  /** The index of the cell that holds a 0-based line; -1 if there are no cells. */
  indexAt(line: number): number {
    const { script } = this;
    const last = script.cells.at(-1)?.endLine;
    if (last === undefined) return -1;
    return script.format.indexAtLine(script, Math.max(1, Math.min(line + 1, last)));
  }

  /** A 0-based line without the spaces at its edges. */
  rangeOf(line: number): Range {
    const text = (this.lines[line] ?? '').trimEnd();
    return {
      start: { line, character: text.length - text.trimStart().length },
      end: { line, character: text.length }
    };
  }
}

/** A file as it is open in the editor. */
export class TextBuffer {
  private current?: Snapshot;
  private waiting: (() => void)[] = [];

  constructor(
    private readonly document: TextDocument,
    readonly file: string
  ) {}

  get uri(): string {
    return this.document.uri;
  }

  get name(): string {
    return path.basename(this.file);
  }

  get snapshot(): Snapshot {
    const { document, file } = this;
    this.current ??= new Snapshot(
      document.getText().replace(/\r\n?/g, '\n'),
      document.version,
      file
    );
    return this.current;
  }

  /** The smallest edits that give it this text, with its own line ends. */
  editsTo(text: string): TextEdit[] {
    const lineEnd = /\r\n?|\n/.exec(this.document.getText())?.[0] ?? '\n';
    const before = TextDocument.create('', '', 0, this.snapshot.text);
    return textEdits(this.snapshot.text, text)
      .reverse()
      .map(({ from, to, insert }) => ({
        range: { start: before.positionAt(from), end: before.positionAt(to) },
        newText: insert.replaceAll('\n', lineEnd)
      }));
  }

  /** Call after the document has been updated in place. */
  changed(): void {
    this.current = undefined;
    this.waiting.splice(0).forEach(resolve => resolve());
  }

  /** Resolves once the text is a later one than `snapshot`, or the editor should have said so. */
  async movedOn(snapshot: Snapshot): Promise<void> {
    if (this.current !== snapshot) return;
    await atMost(REPORT_MS, new Promise<void>(resolve => this.waiting.push(resolve)));
  }
}

/** Where a 0-based line of `before` is in `after`, edited or not; null if it was deleted. */
export function followLines(
  before: readonly string[],
  after: readonly string[]
): (line: number) => number | null {
  if (before === after) return line => line;
  const pairs = align(before, after);
  const kept = new Map(pairs);
  const changes = [...gaps(pairs, before.length, after.length)];
  return line => {
    const change = changes.find(({ fromA, toA }) => fromA <= line && line < toA);
    if (!change) return kept.get(line) ?? null;
    const { fromA, toA, fromB, toB } = change;
    if (toA - fromA === toB - fromB) return fromB + line - fromA;
    const scores = after.slice(fromB, toB).map(other => likeness(before[line], other));
    const best = scores.reduce((most, score) => Math.max(most, score), 0);
    return best > 0 ? fromB + scores.indexOf(best) : null;
  };
}

/** How many characters two lines share at their two ends, whatever their indents. */
function likeness(first: string, second: string): number {
  const [a, b] = [first.trim(), second.trim()];
  const shorter = Math.min(a.length, b.length);
  let [head, tail] = [0, 0];
  while (head < shorter && a[head] === b[head]) head++;
  while (head + tail < shorter && a.at(-1 - tail) === b.at(-1 - tail)) tail++;
  return head + tail;
}

/**
 * The code in a range, or in the cursor's line if the range is empty, as the kernel would get it:
 * magics lose their comment signs, and markers and prose become blank lines, which keeps the count.
 */
export function selectedCode(snapshot: Snapshot, { start, end }: Range): string {
  const isEmpty = start.line === end.line && start.character === end.character;
  const sources = new Map<number, string>();
  for (const { type, source, sourceLine, startLine, endLine } of snapshot.script.cells) {
    if (type === 'code' && startLine <= end.line + 1 && endLine > start.line) {
      source.split('\n').forEach((text, at) => sources.set(sourceLine - 1 + at, text));
    }
  }
  const lines = snapshot.lines.slice(start.line, end.line + 1).map((text, at) => {
    const line = start.line + at;
    const from = isEmpty || line > start.line ? 0 : start.character;
    const to = isEmpty || line < end.line ? text.length : end.character;
    if (!sources.has(line)) return '';
    const isWhole = !text.slice(0, from).trim() && !text.slice(to).trim();
    return isWhole ? sources.get(line)! : text.slice(from, to);
  });
  return dedent(lines).join('\n').trimEnd();
}

function dedent(lines: string[]): string[] {
  const indent = /^\s*/.exec(lines.find(line => line.trim()) ?? '')![0];
  return lines.map(line => (line.startsWith(indent) ? line.slice(indent.length) : line));
}
