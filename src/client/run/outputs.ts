/** From a run's kernel messages to nbformat outputs, as a notebook would hold them. */

import type { RunEvent } from '../../protocol';

export type Message = Extract<RunEvent, { type: 'message' }>;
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

/** Text under a cursor that `\r` and `\b` move back, so that a progress bar leaves one line. */
class Stream {
  private finished = '';
  private line = '';
  private column = 0;

  constructor(readonly name: string) {}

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
  }

  toOutput(): Output {
    return { output_type: 'stream', name: this.name, text: this.finished + this.line };
  }

  private replace(from: number, to: number, text: string): void {
    this.line = this.line.slice(0, from) + text + this.line.slice(to);
    this.column = from + text.length;
  }
}

/** The outputs of all the cells of a run, since one cell can update what another displayed. */
export class RunOutputs {
  private readonly cells = new Map<number, (Output | Stream)[]>();
  /** The cells that asked to be cleared when their next output comes. */
  private readonly clearing = new Set<number>();
  private readonly displays = new Map<string, Display[]>();

  add({ cell, msg_type, content }: Message): void {
    const fields: Content = content;
    const display = { data: fields.data ?? {}, metadata: fields.metadata ?? {} };
    const id = fields.transient?.display_id;
    // Displaying under an id that is in use updates the earlier displays too.
    const earlier = (id && this.displays.get(id)) || [];
    earlier.forEach(output => Object.assign(output, display));

    if (msg_type === 'clear_output') {
      this.clearing.add(cell);
      if (!fields.wait) {
        this.receiver(cell);
      }
    } else if (msg_type === 'stream') {
      this.stream(cell, fields.name ?? 'stdout').write(fields.text ?? '');
    } else if (msg_type === 'error') {
      this.receiver(cell).push({ output_type: msg_type, ...kernelError(fields) });
    } else if (msg_type !== 'update_display_data') {
      const output =
        msg_type === 'display_data'
          ? { output_type: msg_type, ...display }
          : { output_type: msg_type, execution_count: fields.execution_count ?? null, ...display };
      this.receiver(cell).push(output);
      if (id) {
        this.displays.set(id, [...earlier, output]);
      }
    }
  }

  /** `cell` is a position in the run's cells. */
  of(cell: number): Output[] {
    const outputs = this.cells.get(cell) ?? [];
    return outputs.map(output => (output instanceof Stream ? output.toOutput() : { ...output }));
  }

  /** The list that takes the cell's next output. */
  private receiver(cell: number): (Output | Stream)[] {
    if (this.clearing.delete(cell) || !this.cells.has(cell)) {
      this.cells.set(cell, []);
    }
    return this.cells.get(cell)!;
  }

  private stream(cell: number, name: string): Stream {
    const outputs = this.receiver(cell);
    const last = outputs.at(-1);
    if (last instanceof Stream && last.name === name) {
      return last;
    }
    const stream = new Stream(name);
    outputs.push(stream);
    return stream;
  }
}
