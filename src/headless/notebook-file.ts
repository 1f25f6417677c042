import type { ICodeCell } from '@jupyterlab/nbformat';
import { revisionOf } from '../client/fs/files';
import type { Address } from '../client/http/address';
import { readFile } from '../client/http/contents';
import type { HostedNotebook } from '../host';
import { decodeNotebook, encodeNotebook } from '../notebook/formats';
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
      const results = Array.from(merge.disk.keys(), key => {
        const id = model.idOf(key);
        return touched.has(id) ? (shown.get(id)?.toJSON() as ICodeCell | undefined) : undefined;
      });
      const bytes = withResults(old, path, results);
      try {
        await server.call('save', { path, bytes, revision: file.revision, note: null, ran: true });
      } catch (error) {
        touched.forEach(id => surface.touched.add(id));
        if (errorInfo(error).code === 'conflict') continue;
        throw error;
      }
    }
    return notebook.outputs.markStored(runs);
  }
}

function withResults(bytes: Buffer, path: string, results: (ICodeCell | undefined)[]): string {
  const file = decodeNotebook(bytes, path);
  const drafts = file.cells.map((origin, at) => {
    const { outputs, execution_count } = results[at] ?? {};
    return { ...origin, origin, fields: outputs && { outputs, execution_count } };
  });
  return Buffer.from(encodeNotebook(drafts, file)).toString('base64');
}
