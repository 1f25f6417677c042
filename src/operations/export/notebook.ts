/** A report as an `.ipynb`, which is also what nbconvert is given. */

import { cellJson } from '../../notebook/ipynb/cell';
import { withoutTrust } from '../../notebook/metadata';
import { withoutOurs } from '../../notebook/output-file';
import type { Output } from '../../notebook/outputs/fold';
import { hasTag, type Metadata } from '../../script';
import type { Item } from '../convert/content';
import { notebookText, scriptMetadata } from '../convert/notebook';
import type { CellResult, Results } from '../results/read';

/** The results less what their tags remove, and with `hidden` less all code, which tracebacks quote too. */
export function forReader(results: Results, hidden: boolean): Results {
  const bare = (output: Output): Output =>
    output.output_type === 'error'
      ? { ...output, traceback: [`${output.ename}: ${output.evalue}`] }
      : output;
  const cells = results.cells.flatMap((cell): CellResult[] => {
    const lacksInput = removes(cell, 'input') || (hidden && cell.type === 'code');
    if (removes(cell, 'cell') || (lacksInput && cell.type !== 'code')) return [];
    const outputs = removes(cell, 'output') ? [] : cell.outputs;
    if (lacksInput) return [{ ...cell, source: '', outputs: outputs.map(bare) }];
    return [outputs === cell.outputs ? cell : { ...cell, outputs }];
  });
  const isWhole =
    cells.length === results.cells.length && cells.every((cell, at) => cell === results.cells[at]);
  return isWhole ? results : { ...results, cells };
}

/** As Quarto's options say the same. */
const OPTIONS = { cell: 'include', input: 'echo', output: 'output' };

/** Jupytext spells the tags with `_`. */
function removes(cell: CellResult, part: keyof typeof OPTIONS): boolean {
  const option = new RegExp(`^(?:#\\|.*\\n)*#\\| *${OPTIONS[part]}: *false\\b`);
  return (
    hasTag(cell, `remove-${part}`) ||
    hasTag(cell, `remove_${part}`) ||
    (cell.type === 'code' && option.test(cell.source))
  );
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
  const folded: Metadata =
    type === 'code' && (hidden || (!source && outputs.length))
      ? { jupyter: { source_hidden: true } }
      : {};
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
