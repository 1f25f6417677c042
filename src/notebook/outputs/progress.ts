import type { Run, RunEvent } from '../../protocol';
import { type Content, type KernelError, kernelError, type RunOutputs } from './fold';
import { inScript, type ScriptError } from './traceback';

/** A run as far as its events have told it. */
export class RunProgress {
  ended = false;
  /** Set it to have the outputs collected. */
  outputs?: RunOutputs;
  /** Whether those include what threads of earlier runs print meanwhile. */
  takesLate = false;
  private readonly errors = new Map<number, KernelError>();

  constructor(
    public run: Pick<Run, 'id' | 'status' | 'cells' | 'lines' | 'fresh'>,
    /** The script's name as the user gave it. */
    readonly file: string,
    /** The line of `file` for one of the script that ran, which a server may have merged. */
    private readonly localLine = (line: number) => line
  ) {}

  apply(event: RunEvent): void {
    if (event.type === 'queued' || event.type === 'end') {
      this.run = event.run;
      this.ended = event.type === 'end';
    } else if (event.type === 'cell') {
      const cell = this.run.cells[event.cell];
      cell.status = event.status;
      cell.started = event.started;
      cell.ended = event.ended;
      cell.execution_count = event.execution_count ?? cell.execution_count;
      this.run.status = 'running';
    } else if (event.type === 'late') {
      if (this.takesLate) this.outputs?.add({ ...event, type: 'message' });
    } else if (event.type === 'message') {
      this.outputs?.add(event);
      if (event.msg_type === 'error') this.errors.set(event.cell, kernelError(event.content));
    }
  }

  /** The cell's last error, or the one in `content`. Its traceback is never empty. */
  errorOf(cell: number, content?: Content): ScriptError {
    const known = this.run.cells[cell]?.error ?? { evalue: 'The cell failed.' };
    const raw = content ? kernelError(content) : (this.errors.get(cell) ?? kernelError(known));
    const { ename, evalue, traceback } = raw;
    const error = { ...raw, traceback: traceback.join('') ? traceback : [`${ename}: ${evalue}`] };
    const cells = this.run.cells.map(other => ({
      ...other,
      source_line: other.source_line && this.localLine(other.source_line)
    }));
    const starts = Object.entries(this.run.lines).map(
      ([n, at]) => [n, this.localLine(at)] as const
    );
    return inScript(error, { cells, lines: Object.fromEntries(starts) }, cell, this.file);
  }
}
