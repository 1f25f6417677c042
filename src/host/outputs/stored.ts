/** Putting what an output file holds of a cell into the model. */

import type { ISharedCell, SharedCell } from '@jupyter/ydoc';
import type { ICell, IOutput } from '@jupyterlab/nbformat';
import type { PartialJSONValue } from '@lumino/coreutils';
import { rawOutputs } from '../../notebook/ipynb/cell';
import { pageMetadata, withoutTrust } from '../../notebook/metadata';
import type { CellDisplays } from '../../notebook/output-file';
import { sameJSON } from '../../script';
import type { Surface } from '../surface';

/** Put a stored cell's outputs, attachments and trust into the page's cell. */
export function restoreCell(surface: Surface, cell: ISharedCell, stored: ICell): void {
  const code = surface.codeCell(cell.id);
  if (!code) return restoreAttachments(surface, cell, stored);
  // Neither the old outputs nor the new may be shown under the other's trust.
  code.outputs.clear();
  code.trusted = stored.metadata.trusted === true;
  if (!code.trusted) cell.deleteMetadata('trusted');
  code.outputs.fromJSON(rawOutputs(stored));
  code.executionCount = (stored.execution_count as number | null | undefined) ?? null;
}

/** Markdown is drawn again only when its text changes, so the cell is replaced. */
function restoreAttachments(surface: Surface, cell: ISharedCell, { attachments }: ICell): void {
  const json = cell.toJSON() as ICell;
  if (sameJSON(json.attachments ?? {}, attachments ?? {})) return;
  const { model } = surface;
  const index = model.cells.indexOf(cell);
  const replace = (): void => {
    model.deleteCell(index);
    model.insertCell(index, { ...json, attachments } as SharedCell.Cell);
  };
  surface.writing(() => model.transact(replace, false), true);
}

/** Bring back folding and the like. `script` is the metadata that the script has for the cell. */
export function restoreMetadata(cell: ISharedCell, stored: ICell, script: object): void {
  for (const [key, value] of Object.entries(pageMetadata(withoutTrust(stored.metadata)))) {
    if (key !== 'jupyter_bridge' && !(key in script))
      cell.setMetadata(key, value as PartialJSONValue);
  }
}

/** Without the page's own echo of answers to `input()`, which a run with no tab does not have. */
export function withoutEchoes(
  all: IOutput[],
  displays: CellDisplays | undefined
): { outputs: IOutput[]; displays?: CellDisplays } {
  if (!all.some(({ name }) => name === 'stdin')) return { outputs: all, displays };
  const outputs: IOutput[] = [];
  const moved: [string, string][] = [];
  for (const [at, output] of all.entries()) {
    const last = outputs.at(-1);
    if (output.name === 'stdin') continue;
    if (output.output_type === 'stream' && last && last.name === output.name)
      last.text = [last.text, output.text].flat().join('');
    else outputs.push({ ...output });
    if (displays?.[at]) moved.push([String(outputs.length - 1), displays[at]]);
  }
  return { outputs, displays: displays && Object.fromEntries(moved) };
}
