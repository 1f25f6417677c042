/** A report as an `.ipynb`, which is also what nbconvert is given. */

import { cellJson } from '../../notebook/ipynb/cell';
import { withoutTrust } from '../../notebook/metadata';
import { withoutOurs } from '../../notebook/output-file';
import type { Output } from '../../notebook/outputs/fold';
import type { Metadata } from '../../script';
import type { Item } from '../convert/content';
import { notebookText, scriptMetadata } from '../convert/notebook';
import type { CellResult, Results } from '../results/read';

/** The results without their code, which tracebacks quote too. */
export function withoutInput(results: Results): Results {
  const bare = (output: Output): Output =>
    output.output_type === 'error'
      ? { ...output, traceback: [`${output.ename}: ${output.evalue}`] }
      : output;
  const hide = (cell: CellResult): CellResult =>
    cell.type === 'code' ? { ...cell, source: '', outputs: cell.outputs.map(bare) } : cell;
  return { ...results, cells: results.cells.map(hide) };
}

/** In nbformat 4.5, whatever the source was. With `hidden`, code cells are folded. */
export function reportNotebook(results: Results, hidden: boolean, mark?: object): string {
  const { document, cells } = results;
  // With `jupytext`, the report would be taken for one half of a pair, and could rewrite the script.
  const { jupytext, ...metadata } = withoutOurs(
    document.dialect
      ? scriptMetadata(document, { ...results.metadata, ...document.metadata }, true)
      : document.metadata
  );
  const items = cells.map(cell => itemOf(cell, hidden));
  return notebookText(items, { ...metadata, jupyter_bridge: mark }, undefined, 'incoming');
}

function itemOf(cell: CellResult, hidden: boolean): Item {
  const { type, source, stored, outputs, execution_count } = cell;
  const folded: Metadata = hidden && type === 'code' ? { jupyter: { source_hidden: true } } : {};
  const id = /^[\w-]{1,64}$/.test(stored?.id ?? '') ? stored?.id : undefined;
  const metadata = withoutTrust(stored?.metadata ?? {});
  const { attachments } = stored?.json ?? {};
  const json = cellJson(
    { type, source, metadata },
    { source },
    { id, attachments, outputs, execution_count }
  );
  return {
    type,
    source,
    metadata: { ...withoutTrust(cell.metadata), ...folded },
    stored: { type, source, id, json, metadata }
  };
}
