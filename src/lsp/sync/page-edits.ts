/** Bringing what the page saved into the editor's buffer. */

import { loadIfPresent } from '../../client/fs/notebooks';
import { mergeText } from '../../reconcile';
import { align, gaps } from '../../reconcile/align';
import type { Snapshot, TextBuffer } from '../documents/buffer';
import type { Editor } from '../editor';
import { PAGE_SAVE } from '../extensions';
import { Pacer } from '../pacer';

/** The page's cells, written into a text, once the page has been sent that text. */
type AskPage = (snapshot: Snapshot) => Promise<string | undefined>;

/** Each attempt after the first means that the user typed while the edit was on its way. */
const ATTEMPTS = 20;

export class PageEdits {
  /** The version of the file that the buffer grew from. */
  private base: string;
  private readonly pacer: Pacer;
  private closed = false;

  constructor(
    private readonly buffer: TextBuffer,
    private readonly editor: Editor,
    private readonly askPage: AskPage
  ) {
    this.base = this.readable() ?? buffer.snapshot.text;
    this.pacer = new Pacer(
      0,
      () => this.absorb(),
      error => editor.say('Warning', editor.explain(error), this.topic)
    );
  }

  saved(): void {
    this.editor.forget(this.topic);
    this.base = this.readable() ?? this.buffer.snapshot.text;
  }

  /** An editor does not say when it reloads, but then its text is the file's. */
  noteReload(): void {
    const { text } = this.buffer.snapshot;
    if (text === this.base || text !== this.readable()) return;
    this.base = text;
    this.editor.forget(this.topic);
  }

  /** Give the buffer whatever the local file has gained since the buffer was read or saved. */
  catchUp(): Promise<void> {
    this.pacer.request();
    return this.pacer.idle();
  }

  close(): void {
    this.closed = true;
  }

  private get topic(): string {
    return `on disk ${this.buffer.uri}`;
  }

  private async absorb(): Promise<void> {
    const { buffer, editor } = this;
    for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
      const { snapshot } = buffer;
      const file = this.read();
      if (this.closed || file === undefined || file === this.base) return;
      const { text, complete } = await this.merge(snapshot, file);
      if (buffer.snapshot !== snapshot) continue;

      if (text !== snapshot.text) {
        if (!editor.can.workspace?.applyEdit) break;
        const edits = buffer.editsTo(text);
        const applied = await editor.applyEdits(buffer.uri, snapshot.version, edits, PAGE_SAVE);
        if (applied) this.base = file;
        await buffer.movedOn(snapshot);
        if (!applied && buffer.snapshot === snapshot) break;
        if (!applied) continue;
      }
      this.base = file;
      return this.report(file, complete);
    }
    if (!this.closed) {
      editor.say(
        'Warning',
        `${buffer.name} has changed on disk. Reload it to get the changes.`,
        this.topic
      );
    }
  }

  /** Where the two collide, the buffer stands, unless the page's edit was made on top of it. */
  private async merge(snapshot: Snapshot, file: string) {
    // Some editors add a final line end, which must not collide with lines added at the end.
    const [base, ours, theirs] = [this.base, snapshot.text, file].map(ended);
    const { value, conflict } = mergeText(base, ours, theirs, 'ours');
    const { text, complete } = conflict
      ? settleByPage(
          value,
          mergeText(base, ours, theirs, 'theirs').value,
          ended((await this.askPage(snapshot)) ?? ours)
        )
      : { text: value, complete: true };
    return { text: snapshot.text.endsWith('\n') ? text : text.replace(/\n$/, ''), complete };
  }

  private report(file: string, complete: boolean): void {
    const { buffer, editor } = this;
    const { text, version } = buffer.snapshot;
    if (ended(text) === ended(file)) {
      editor.notify('jupyter-bridge/unmodified', { uri: buffer.uri, version });
    } else if (!complete) {
      const message = `${buffer.name} has changed on disk, also in lines that you changed.`;
      editor.say('Warning', `${message} The buffer keeps yours.`, this.topic);
    }
  }

  private read(): string | undefined {
    return loadIfPresent(this.buffer.file)?.text.replace(/\r\n?/g, '\n');
  }

  /** What is wrong with the file matters only once there is an edit to read from it. */
  private readable(): string | undefined {
    try {
      return this.read();
    } catch {
      return undefined;
    }
  }
}

function ended(text: string): string {
  return !text || text.endsWith('\n') ? text : `${text}\n`;
}

/**
 * `ours` and `theirs` are one merge with either side winning, so they differ only where changes
 * collide. There, take what the `page` shows: only it knows which change was made on top of the
 * other. It may hold edits elsewhere that nobody has saved, and those are left out. `complete` is
 * false if the page has just our lines at one of the places.
 */
export function settleByPage(
  ours: string,
  theirs: string,
  page: string
): { text: string; complete: boolean } {
  const lines = ours.split('\n');
  const changesTo = (text: string) => {
    const other = text.split('\n');
    return Array.from(gaps(align(lines, other), lines.length, other.length), gap => ({
      from: gap.fromA,
      to: gap.toA,
      insert: other.slice(gap.fromB, gap.toB)
    }));
  };
  type Change = ReturnType<typeof changesTo>[number];
  const touch = (a: Change, b: Change) => a.from <= b.to && b.from <= a.to;

  const collisions = changesTo(theirs);
  const taken = changesTo(page).filter(change => collisions.some(other => touch(change, other)));
  const settled = taken.reduceRight(
    (text, { from, to, insert }) => text.slice(0, from).concat(insert, text.slice(to)),
    lines
  );
  return {
    text: settled.join('\n'),
    complete: collisions.every(collision => taken.some(change => touch(change, collision)))
  };
}
