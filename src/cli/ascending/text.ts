/** A script's cells as the text of its paired notebook, and back. */

import { type Notebook, readNotebook, type Script, writeScript } from '../../script';
import { counterparts, notebookContent } from '../convert/content';
import { notebookText } from '../convert/notebook';

/**
 * Cells that continue those of `saved` have their ids. Outputs and attachments are left out: the
 * page has them already, and they could be far more than a command may carry.
 */
export function asNotebook(script: Script, saved: Notebook): string {
  const cells = saved.cells.map(({ type, json: { attachments, ...json } }) =>
    type === 'code' ? { ...json, outputs: [], execution_count: null } : json
  );
  const base = readNotebook(JSON.stringify({ ...saved.json, cells }), saved.path);
  const items = script.cells.map(({ type, source, metadata }) => ({ type, source, metadata }));
  return notebookText(items, base.metadata, base, 'existing');
}

/** The script's text with the cells of `page`. */
export function asScript(page: Notebook, script: Script): string {
  const { items } = notebookContent(page);
  const origins = counterparts(script.cells, items);
  const drafts = items.map(({ type, source, metadata }, at) => ({
    type,
    source,
    metadata: origins[at]?.metadata ?? metadata,
    origin: origins[at]
  }));
  return writeScript(drafts, script);
}
