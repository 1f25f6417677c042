/** Changing a file's cells, and bringing that to the server and the page, if there is one. */

import { commit } from '../../client/fs/commit';
import { revisionOf } from '../../client/fs/files';
import { loadNotebook, type LocalNotebook, notebookFrom, withIds } from '../../client/fs/notebooks';
import { openPaths } from '../../client/http/api';
import { locate, type Target, Unserved } from '../../client/servers/locate';
import { asArgument } from '../../client/shell';
import { BridgeError, explain } from '../../protocol';
import { outline } from '../cells';
import { type Context, usage } from '../context';
import { syncTo } from '../sync';
import { applyEdit, type EditRequest } from './actions';
import { clearOutputs } from './clear';
import { formatCells } from './format';
import { editedBytes } from './write';

/** A frozen tab takes the edit from the file when it wakes, so it is not waited for. */
const PATIENCE_MS = 5000;

export interface EditContext extends Context {
  /** Refuse if the file no longer has this revision, or one that starts so. */
  ifRevision?: string;
}

/** `cells` are those that were acted on, out of `count`. */
export async function editFile(file: string, request: EditRequest, context: EditContext) {
  if (request.action === 'format') {
    const document = loadNotebook(file);
    request = {
      ...request,
      formatted: await formatCells({ document, cells: withIds(document) }, request)
    };
  }
  const { before, after, touched } = await commit(file, () => {
    const document = loadNotebook(file);
    if (context.ifRevision !== undefined) checkRevision(document, context.ifRevision);
    const { pieces, touched } = applyEdit({ document, cells: withIds(document) }, request);
    return { before: document.bytes, after: editedBytes(document, pieces), touched };
  });
  const document = notebookFrom(after, file);
  const notes: string[] = [];
  const target = await findServer(file, context.server, notes);
  let changed = !before.equals(after);
  let open = !!target && (await publish(file, target, notes));
  if (request.action === 'clear-outputs') {
    const cleared = await clearOutputs(
      document,
      request.cell || request.line ? touched : undefined,
      target
    );
    [open, changed] = [cleared.open, changed || cleared.changed];
  }
  const all = outline(document);
  const cells = touched.map(index => all[index]);
  return { changed, revision: revisionOf(after), count: all.length, cells, open, notes };
}

/** Like a commit, the `expected` one may be abbreviated. */
function checkRevision({ path, bytes }: LocalNotebook, expected: string): void {
  const hint = `Read it again with \`jupyter-bridge cells ${asArgument(path)}\`, which prints its revision.`;
  if (!/^[0-9a-f]{7,64}$/i.test(expected)) throw usage(`"${expected}" is not a revision.`, hint);
  if (revisionOf(bytes).startsWith(expected.toLowerCase())) return;
  throw new BridgeError(
    'conflict',
    `${path} has changed since it was read. It was not edited.`,
    hint
  );
}

/** Null if there is no server. One that should be there and cannot be used is noted. */
async function findServer(
  file: string,
  url: string | undefined,
  notes: string[]
): Promise<Target | null> {
  try {
    return await locate(file, url);
  } catch (error) {
    if (!(error instanceof BridgeError)) throw error;
    if (!(error instanceof Unserved))
      notes.push(`Only the local file was edited. ${error.message}`);
    return null;
  }
}

/** Resolves to whether a page now shows the file. The edit is saved, so nothing here fails it. */
async function publish(file: string, target: Target, notes: string[]): Promise<boolean> {
  const { path, status, copy } = target;
  if (copy !== 'mapped' && !openPaths(status).includes(path)) return false;
  const signal = copy ? undefined : AbortSignal.timeout(PATIENCE_MS);
  try {
    const { reply, remarks } = await syncTo(target, file, { client: 'cli', signal });
    notes.push(...remarks);
    if (reply.conflicts.length) {
      notes.push('The file replaced an edit made in the page, which can be restored there.');
    }
    return reply.open;
  } catch (error) {
    if (signal?.aborted) notes.push('The edit is saved, but the page has not answered yet.');
    else if (!(error instanceof BridgeError)) throw error;
    else notes.push(`The edit is saved, but did not reach the page. ${explain(error)}`);
    return false;
  }
}
