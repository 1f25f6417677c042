import type { IOutput } from '@jupyterlab/nbformat';
import type { CellDisplays } from '../../notebook/output-file';
import type { Surface } from '../surface';

/**
 * Where each updatable display stands. JupyterLab knows this only for outputs that it received
 * itself, so a display that came from a file or a record would never change again.
 */
export class Displays {
  private readonly cells = new Map<string, CellDisplays>();

  /** `updated` is told of each cell whose outputs an update changes. */
  constructor(
    private readonly surface: Surface,
    private readonly updated: (id: string) => void
  ) {}

  of(id: string): CellDisplays | undefined {
    return this.cells.get(id);
  }

  restore(id: string, displays: CellDisplays | undefined): void {
    if (displays) this.cells.set(id, displays);
    else this.forget(id);
  }

  forget(id: string): void {
    this.cells.delete(id);
  }

  /** Take note of a message that the cell has just shown. */
  note(id: string, type: string, content: object): void {
    const length = this.surface.codeCell(id)?.outputs.length ?? 0;
    const name = displayId(content);
    // After a clear, the indexes from the new output on belong to other outputs.
    const firstStale = type === 'clear_output' ? length : length - 1;
    const kept = Object.entries(this.of(id) ?? {}).filter(([at]) => Number(at) < firstStale);
    if (name !== undefined && length) kept.push([String(length - 1), name]);
    if (kept.length) this.cells.set(id, Object.fromEntries(kept));
    else this.cells.delete(id);
  }

  /** A message with a display id replaces every output that has that id. */
  update(type: string, content: object): void {
    const name = displayId(content);
    if (name === undefined || type === 'execute_result') return;
    const { data, metadata } = content as IOutput;
    for (const [id, displays] of this.cells) {
      for (const [at, other] of Object.entries(displays)) {
        const outputs = other === name ? this.surface.codeCell(id)?.outputs : undefined;
        if (outputs && Number(at) < outputs.length) {
          outputs.set(Number(at), { output_type: 'display_data', data, metadata });
          this.updated(id);
        }
      }
    }
  }
}

function displayId(content: { transient?: { display_id?: string } }): string | undefined {
  return content.transient?.display_id ?? undefined;
}
