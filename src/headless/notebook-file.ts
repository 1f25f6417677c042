import type { ISharedCell } from '@jupyter/ydoc';
import type { ICodeCell } from '@jupyterlab/nbformat';
import { revisionOf } from '../client/fs/files';
import type { Address } from '../client/http/address';
import { readFile } from '../client/http/contents';
import type { HostedNotebook } from '../host';
import { decodeNotebook, encodeNotebook } from '../notebook/formats';
import { sameOutputs } from '../notebook/ipynb/cell';
import { errorInfo } from '../protocol';
import type { HeadlessSurface } from './surface';

const ATTEMPTS = 5;

/**
 * Put new outputs into a plain `.ipynb`, and change nothing else in it. While a tab has it open,
 * that is left to the tab's own save. Until then, and after a failure, the recorder keeps them.
 */
export async function saveOutputs(
  notebook: HostedNotebook,
  surface: HeadlessSurface,
  address: Address
): Promise<void> {
  for (let attempt = 0; attempt < ATTEMPTS && notebook.outputs.lease; attempt++) {
    const { path, document, replayer, model, server } = notebook;
    const old = surface.touched.size ? await readFile(address, path) : null;
    await document.refresh();
    const { file, merge } = document.replica.confirmed;
    const runs = replayer.storable();
    if (surface.touched.size) {
      if (!old || file.problem) return;
      if (file.revision !== revisionOf(old)) continue;
      const touched = new Set(surface.touched);
      surface.touched.clear();
      const shown = new Map(surface.model.cells.map(cell => [cell.id, cell]));
      const cells = Array.from(merge.disk.keys(), key => shown.get(model.idOf(key)));
      const { bytes, made } = withResults(old, path, cells, touched);
      const note = { made };
      try {
        await server.call('save', { path, bytes, revision: file.revision, note, ran: true });
      } catch (error) {
        touched.forEach(id => surface.touched.add(id));
        if (errorInfo(error).code === 'conflict') continue;
        throw error;
      }
    }
    return notebook.outputs.markStored(runs);
  }
}

/**
 * The file with the outputs of the `touched` cells. `cells` are the model's, in the file's order.
 *
 * `made` lists the cells whose outputs in it are from the user's kernel, now or at an earlier save.
 * The server needs that to sign the notebook, and cannot tell it from the bytes: a cell may give
 * the very outputs that someone else had stored.
 */
function withResults(
  bytes: Buffer,
  path: string,
  cells: (ISharedCell | undefined)[],
  touched: ReadonlySet<string>
): { bytes: string; made: number[] } {
  const file = decodeNotebook(bytes, path);
  const made: number[] = [];
  const drafts = file.cells.map((origin, at) => {
    const cell = cells[at];
    if (cell?.cell_type !== 'code') return { ...origin, origin };
    const { outputs, execution_count, metadata } = cell.toJSON() as ICodeCell;
    const fields = { outputs, execution_count };
    const isNew = touched.has(cell.id);
    if (metadata.trusted && (isNew || sameOutputs(fields, origin.json ?? {}))) made.push(at);
    return { ...origin, origin, fields: isNew ? fields : undefined };
  });
  return { bytes: Buffer.from(encodeNotebook(drafts, file)).toString('base64'), made };
}
