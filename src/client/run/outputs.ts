/** From a run's kernel messages to nbformat outputs. */

import type { RunEvent } from '../../protocol';
import { type Content, displayOf, type Output, OutputList } from './output-list';

export type { Content, KernelError, MimeBundle, Output } from './output-list';
export { kernelError } from './output-list';

export type Message = Extract<RunEvent, { type: 'message' }>;

/** In characters: as much as the recorder keeps of a run. */
const MAX_STREAM = 64 << 20;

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

    const list = this.cells.get(cell) ?? new OutputList(MAX_STREAM);
    this.cells.set(cell, list);
    if (msg_type === 'clear_output') {
      list.clear(fields.wait);
    } else if (msg_type !== 'update_display_data') {
      const output = list.add(msg_type, fields);
      if (id && output) {
        this.displays.set(id, [...earlier, output]);
      }
    }
  }

  /** `cell` is a position in the run's cells. */
  of(cell: number): Output[] {
    return this.cells.get(cell)?.toJSON() ?? [];
  }
}
