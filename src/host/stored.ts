/** The output file: an ordinary notebook that holds what a script cannot. */

import type { ISharedCell, SharedCell } from '@jupyter/ydoc';
import type { ICell, INotebookContent, IOutput } from '@jupyterlab/nbformat';
import type { PartialJSONValue } from '@lumino/coreutils';

import { canonical, sameJSON } from '../reconcile';
import type { CellDisplays } from './displays';
import { pageMetadata, withoutTrust } from './metadata';
import type { Surface } from './surface';

export const OUTPUTS_VERSION = 1;

/** Our entry in a stored cell's metadata. */
export interface CellNote {
  /** When the run that made the outputs was recorded. */
  ran?: string;
  displays?: CellDisplays;
}

export function noteOf(cell: ICell): CellNote {
  return (cell.metadata.jupyter_bridge as CellNote | undefined) ?? {};
}

export function outputsOf(cell: ICell): IOutput[] {
  return cell.cell_type === 'code' ? ((cell.outputs as IOutput[] | undefined) ?? []) : [];
}

/** Whether the script alone would lose something of this cell. */
export function holdsMore(cell: ICell): boolean {
  return (
    outputsOf(cell).length > 0 ||
    typeof cell.execution_count === 'number' ||
    Object.keys(cell.attachments ?? {}).length > 0
  );
}

/** Whether both have the same outputs and attachments. */
export function sameResults(one: ICell, other: ICell): boolean {
  return signature(one) === signature(other);
}

/** Equal for equal outputs, whether their text comes whole or as a list of lines. */
function signature(cell: ICell): string {
  const joined = (_: string, value: unknown): unknown =>
    Array.isArray(value) && value.every(item => typeof item === 'string') ? value.join('') : value;
  const outputs = outputsOf(cell).map(output => ({ ...output, transient: undefined }));
  const plain = JSON.stringify([cell.execution_count, outputs, cell.attachments], joined);
  return canonical(JSON.parse(plain));
}

/** Put a stored cell's outputs, attachments and trust into the page's cell. */
export function restoreCell(surface: Surface, cell: ISharedCell, stored: ICell): void {
  const code = surface.codeCell(cell.id);
  if (!code) return restoreAttachments(surface, cell, stored);
  // Neither the old outputs nor the new may be shown under the other's trust.
  code.outputs.clear();
  code.trusted = stored.metadata.trusted === true;
  if (!code.trusted) cell.deleteMetadata('trusted');
  code.outputs.fromJSON(outputsOf(stored));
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

/** What `Ledger.store` gave, by the ids of the stored cells. */
export function ledgerOf(metadata: Record<string, unknown>): unknown {
  return (metadata.jupyter_bridge as { ledger?: unknown } | undefined)?.ledger;
}

export function storedNotebook(cells: ICell[], metadata: object, ledger: object): INotebookContent {
  const kept = Object.entries(metadata).filter(
    // A page that has not yet heard from a kernel has these with empty names.
    ([, value]) => (value as { name?: string } | null)?.name !== ''
  );
  return {
    nbformat: 4,
    nbformat_minor: 5,
    metadata: {
      ...Object.fromEntries(kept),
      jupyter_bridge: { version: OUTPUTS_VERSION, ledger: ledger as PartialJSONValue }
    },
    cells: cells.map(cell =>
      cell.cell_type === 'code' ? { ...cell, outputs: outputsOf(cell).map(withoutTransient) } : cell
    )
  };
}

function withoutTransient(output: IOutput): IOutput {
  const copy = { ...output };
  delete copy.transient;
  return copy;
}
