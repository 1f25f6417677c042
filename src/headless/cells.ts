import type { ISharedCodeCell } from '@jupyter/ydoc';
import type { IOutput } from '@jupyterlab/nbformat';
import { type Content, OutputList } from '../client/run/output-list';
import type { CodeCell } from '../host';

/** In characters. It keeps a cell that prints without end from exhausting our memory. */
const MAX_STREAM = 32 << 20;

/** A code cell with no page. Its outputs reach the shared model only when that is read. */
export class HeadlessCell implements CodeCell {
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
    if (!this.cell.isDisposed) {
      this.cell.setOutputs(this.list.toJSON() as IOutput[]);
    }
  }
}
