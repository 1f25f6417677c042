import path from 'node:path';
import type { Range } from 'vscode-languageserver';
import type { TextDocument } from 'vscode-languageserver-textdocument';
import { cellAtLine, readScript, type Script } from '../script';

/** One version of an editor's text, with `\n` for every line end. That moves no position. */
export class Snapshot {
  private parsed?: Script;
  private split?: string[];

  constructor(
    readonly text: string,
    readonly version: number,
    private readonly file: string
  ) {}

  /** Throws `too_large`. */
  get script(): Script {
    return (this.parsed ??= readScript(this.text, this.file));
  }

  get lines(): readonly string[] {
    return (this.split ??= this.text.split('\n'));
  }

  /** The index of the cell that holds a 0-based line; -1 if there are no cells. */
  indexAt(line: number): number {
    const { script } = this;
    const last = script.cells.at(-1)?.endLine;
    return last === undefined ? -1 : cellAtLine(script, Math.max(1, Math.min(line + 1, last)));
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

  get lineEnd(): string {
    return /\r\n?|\n/.exec(this.document.getText())?.[0] ?? '\n';
  }

  /** Call after the document has been updated in place. */
  changed(): void {
    this.current = undefined;
    this.waiting.splice(0).forEach(resolve => resolve());
  }

  /** Resolves once the text is a later one than `snapshot`. */
  movedOn(snapshot: Snapshot): Promise<void> {
    return this.current === snapshot
      ? new Promise(resolve => this.waiting.push(resolve))
      : Promise.resolve();
  }
}
