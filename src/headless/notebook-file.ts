import type { ICodeCell } from '@jupyterlab/nbformat';
import type { Address } from '../client/address';
import { readFile } from '../client/contents';
import { revisionOf } from '../client/digest';
import type { HostedNotebook, Server } from '../host';
import { errorInfo } from '../protocol';
import { decodeScript, encodeScript, readNotebook, writeNotebook } from '../script';
import type { HeadlessSurface } from './surface';

const ATTEMPTS = 5;

/**
 * Put new outputs into a plain `.ipynb`, and change nothing else in it. While a tab has it open,
 * that is left to the tab's own save. Until then, and after a failure, the recorder keeps them.
 */
export async function saveOutputs(
  notebook: HostedNotebook,
  surface: HeadlessSurface,
  server: Server,
  address: Address
): Promise<void> {
  for (let attempt = 0; attempt < ATTEMPTS && notebook.outputs.lease; attempt++) {
    const { path, document, follower, page } = notebook;
    const old = surface.touched.size ? await readFile(address, path) : null;
    await document.refresh();
    const { file, merge } = document.replica.confirmed;
    const runs = follower.storable();
    if (surface.touched.size) {
      if (!old || file.problem) {
        return;
      }
      if (file.revision !== revisionOf(old)) {
        continue;
      }
      const touched = new Set(surface.touched);
      surface.touched.clear();
      const shown = new Map(surface.model.cells.map(cell => [cell.id, cell]));
      const results = Array.from(merge.disk.keys(), key => {
        const id = page.idOf(key);
        return touched.has(id) ? (shown.get(id)?.toJSON() as ICodeCell | undefined) : undefined;
      });
      const bytes = withResults(old, path, results).toString('base64');
      try {
        await server.call('save', { path, bytes, revision: file.revision, note: null });
      } catch (error) {
        touched.forEach(id => surface.touched.add(id));
        if (errorInfo(error).code === 'conflict') {
          continue;
        }
        throw error;
      }
    }
    return notebook.outputs.markStored(runs);
  }
}

function withResults(bytes: Buffer, path: string, results: (ICodeCell | undefined)[]): Buffer {
  const { text, encoding } = decodeScript(bytes);
  const notebook = readNotebook(text, path);
  const cells = notebook.cells.map(({ type, json }, at) => {
    const { outputs, execution_count } = results[at] ?? {};
    return outputs && type === 'code' ? { ...json, execution_count, outputs } : json;
  });
  return Buffer.from(encodeScript(writeNotebook({ ...notebook.json, cells }, notebook), encoding));
}
