/** From a kernel's messages to the outputs that a notebook would hold. */

import { MAX_RUN_BYTES, REMARK, type RunEvent } from '../../protocol';

export type MimeBundle = Record<string, unknown>;

export interface KernelError {
  ename: string;
  evalue: string;
  traceback: string[];
}

interface Display {
  data: MimeBundle;
  metadata: object;
}

export type Output =
  | { output_type: 'stream'; name: string; text: string }
  | ({ output_type: 'display_data' } & Display)
  | ({ output_type: 'execute_result'; execution_count: number | null } & Display)
  | ({ output_type: 'error' } & KernelError);

/** The fields of all the output messages together. A kernel may leave any of them out. */
export interface Content extends Partial<Display>, Partial<KernelError> {
  name?: string;
  text?: string;
  wait?: boolean;
  execution_count?: number;
  transient?: { display_id?: string };
}

export function kernelError({
  ename = 'Error',
  evalue = '',
  traceback = []
}: Content): KernelError {
  return { ename, evalue, traceback };
}

const GAP = `\n${REMARK}output left out here, as it was too long to keep]\n`;

/** Text under a cursor that `\r` and `\b` move back, so that a progress bar leaves one line. */
class Stream {
  private finished = '';
  private line = '';
  private column = 0;

  /** The start of the text, once there has been too much to keep it all. */
  private head: string | null = null;

  constructor(
    readonly name: string,
    private readonly limit: number
  ) {}

  write(text: string): void {
    for (const piece of text.split(/([\r\n\b])/)) {
      if (piece === '\n') {
        this.finished += `${this.line}\n`;
        this.line = '';
        this.column = 0;
      } else if (piece === '\r') {
        this.column = 0;
      } else if (piece === '\b') {
        this.replace(Math.max(this.column - 1, 0), this.column, '');
      } else if (this.column === this.line.length) {
        this.line += piece;
        this.column += piece.length;
      } else {
        this.replace(this.column, this.column + piece.length, piece);
      }
    }
    if (this.finished.length + this.line.length > this.limit) this.shorten();
  }

  toOutput(): Output {
    const text = (this.head === null ? '' : this.head + GAP) + this.finished + this.line;
    return { output_type: 'stream', name: this.name, text };
  }

  private shorten(): void {
    const keep = this.limit / 4;
    this.head ??= (this.finished + this.line).slice(0, keep);
    this.column = Math.max(0, this.column - Math.max(0, this.line.length - keep));
    [this.finished, this.line] = [this.finished.slice(-keep), this.line.slice(-keep)];
  }

  private replace(from: number, to: number, text: string): void {
    this.line = this.line.slice(0, from) + text + this.line.slice(to);
    this.column = from + text.length;
  }
}

/** One cell's outputs. */
export class OutputList {
  private outputs: (Output | Stream)[] = [];
  /** Whether it asked to be cleared when its next output comes. */
  private clearing = false;

  /** Of a stream longer than `limit` characters, the start and the end are kept. */
  constructor(private readonly limit = Infinity) {}

  get length(): number {
    return this.outputs.length;
  }

  clear(wait = false): void {
    this.clearing = wait;
    if (!wait) this.outputs = [];
  }

  /** `type` is that of a kernel's message, or of a stored output. */
  add(type: string, content: Content): Output | undefined {
    if (this.clearing) this.clear();
    if (type === 'stream') {
      this.stream(content.name ?? 'stdout').write([content.text ?? ''].flat().join(''));
      return undefined;
    }
    const count = type === 'execute_result' && { execution_count: content.execution_count ?? null };
    const fields = type === 'error' ? kernelError(content) : { ...count, ...displayOf(content) };
    const output = { output_type: type, ...fields } as Output;
    this.outputs.push(output);
    return output;
  }

  /** Give a display new content. */
  update(index: number, content: Content): void {
    Object.assign(this.outputs[index], displayOf(content));
  }

  toJSON(): Output[] {
    return this.outputs.map(each => (each instanceof Stream ? each.toOutput() : { ...each }));
  }

  private stream(name: string): Stream {
    const last = this.outputs.at(-1);
    if (last instanceof Stream && last.name === name) return last;
    const stream = new Stream(name, this.limit);
    this.outputs.push(stream);
    return stream;
  }
}

function displayOf({ data = {}, metadata = {} }: Content): Display {
  return { data, metadata };
}

export type Message = Extract<RunEvent, { type: 'message' }>;

/** The outputs of all the cells of a run, since one cell can update what another displayed. */
export class RunOutputs {
  private readonly cells = new Map<number, OutputList>();
  private readonly displays = new Map<string, Output[]>();

  add({ cell, msg_type, content }: Message): void {
    const fields: Content = content;
    const id = fields.transient?.display_id;
    // Displaying under an id that is in use updates the earlier displays too.
    const earlier = (id && this.displays.get(id)) || [];
    earlier.forEach(output => Object.assign(output, displayOf(fields)));

    const list = this.cells.get(cell) ?? new OutputList(MAX_RUN_BYTES);
    this.cells.set(cell, list);
    if (msg_type === 'clear_output') {
      list.clear(fields.wait);
    } else if (msg_type !== 'update_display_data') {
      const output = list.add(msg_type, fields);
      if (id && output) this.displays.set(id, [...earlier, output]);
    }
  }

  /** `cell` is a position in the run's cells. */
  of(cell: number): Output[] {
    return this.cells.get(cell)?.toJSON() ?? [];
  }
}
