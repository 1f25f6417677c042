import {
  type ISharedCell,
  type ISharedCodeCell,
  type ISharedNotebook,
  YNotebook
} from '@jupyter/ydoc';
import type { IOutput } from '@jupyterlab/nbformat';
import type { Kernel } from '@jupyterlab/services';
import { type CodeCell, send, type Surface } from '../host';
import { type Content, OutputList } from '../notebook/outputs/fold';
import { hasTag } from '../script';
import type { KernelSession } from './session';

/** A notebook that nobody looks at. */
export class HeadlessSurface implements Surface {
  readonly collaborative = false;
  /** The recorder has every message, where the server drops some on a kernel's socket in a flood. */
  readonly hearsKernel = false;
  /** The ids of the cells whose outputs have changed. It is for the reader to empty. */
  readonly touched = new Set<string>();
  private readonly notebook = YNotebook.create();
  private readonly cells = new WeakMap<ISharedCell, HeadlessCell>();
  private readonly unflushed = new Set<HeadlessCell>();
  private byId: Map<string, ISharedCell> | null = null;

  constructor(private readonly session: KernelSession) {
    this.notebook.changed.connect((_, { cellsChange }) => cellsChange && (this.byId = null));
  }

  get model(): ISharedNotebook {
    this.flush();
    return this.notebook;
  }

  get kernel(): Kernel.IKernelConnection | null {
    return this.session.kernel;
  }

  codeCell(id: string): HeadlessCell | undefined {
    const shared = this.cell(id);
    if (shared?.cell_type !== 'code') return undefined;
    if (!this.cells.has(shared)) {
      const cell: HeadlessCell = new HeadlessCell(shared as never, () => {
        this.unflushed.add(cell);
        this.touched.add(id);
      });
      this.cells.set(shared, cell);
    }
    return this.cells.get(shared);
  }

  writing(write: () => void, rebuilt: boolean): void {
    if (rebuilt) this.flush();
    write();
    // Now, while the change is known not to be a run's.
    this.flush();
  }

  startKernel(choose: () => Promise<string>, replace: boolean): Promise<void> {
    return this.session.start(choose, replace);
  }

  restartKernel(): Promise<void> {
    return this.session.restart();
  }

  shutdownKernel(): Promise<void> {
    return this.session.shutdown();
  }

  run(ids: readonly string[], input: boolean): void {
    for (const id of ids) {
      const cell = this.cell(id);
      const code = cell?.cell_type === 'code' ? cell.getSource() : '';
      if (code.trim()) {
        const mayRaise = hasTag({ metadata: cell!.getMetadata() }, 'raises-exception');
        send(this.kernel!, { code, allow_stdin: input, stop_on_error: !mayRaise }, id);
      }
    }
  }

  answer(): boolean {
    return false;
  }

  ask(): void {}

  withdraw(): void {}

  release(): void {}

  reveal(): void {}

  private cell(id: string): ISharedCell | undefined {
    this.byId ??= new Map(this.notebook.cells.map(cell => [cell.id, cell]));
    return this.byId.get(id);
  }

  private flush(): void {
    this.unflushed.forEach(cell => cell.flush());
    this.unflushed.clear();
    // There is nobody to undo anything, and the history would hold every output ever shown.
    this.notebook.clearUndoHistory();
  }
}

/** In characters. It keeps a cell that prints without end from exhausting our memory. */
const MAX_STREAM = 32 << 20;

/** A code cell with no page. Its outputs reach the shared model only when that is read. */
class HeadlessCell implements CodeCell {
  executionState: CodeCell['executionState'] = 'idle';
  readonly outputs: CodeCell['outputs'];
  private readonly list = new OutputList(MAX_STREAM);

  /** `changed` asks for a call of `flush`. */
  constructor(
    private readonly cell: ISharedCodeCell,
    private readonly changed: () => void
  ) {
    const { list } = this;
    const add = (output: IOutput) => list.add(output.output_type, output as Content);
    const changing =
      <A extends unknown[]>(change: (...args: A) => unknown) =>
      (...args: A) => (change(...args), changed());
    cell.getOutputs().forEach(add);
    this.outputs = {
      get length() {
        return list.length;
      },
      add: changing(add),
      set: changing((index, output) => list.update(index, output as Content)),
      clear: changing(wait => list.clear(wait)),
      fromJSON: changing(outputs => (list.clear(), outputs.forEach(add)))
    };
  }

  get executionCount(): number | null {
    return this.cell.execution_count;
  }

  set executionCount(count: number | null) {
    this.cell.execution_count = count;
    this.changed();
  }

  get trusted(): boolean {
    return this.cell.getMetadata('trusted') === true;
  }

  set trusted(trusted: boolean) {
    this.cell.setMetadata('trusted', trusted);
  }

  flush(): void {
    if (!this.cell.isDisposed) this.cell.setOutputs(this.list.toJSON() as IOutput[]);
  }
}
