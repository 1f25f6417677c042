import { revisionOf } from '../../client/digest';
import { type DocumentFile, documentFrom, loadDocument } from '../../client/documents';
import { asArgument } from '../../client/shell';
import { BridgeError } from '../../protocol';
import { applyEdit } from '../edit/actions';
import { clearOutputs } from '../edit/clear';
import { commit } from '../edit/commit';
import { findServer, publish } from '../edit/publish';
import { type EditOptions, parseRequest, usage, withSource } from '../edit/request';
import { editedBytes } from '../edit/write';
import type { Outcome } from '../outcome';
import { counted } from '../present/cut';
import { listCells, outline, withIds, withoutSource } from '../present/outline';
import { withNotes } from '../sending';
import { note } from '../terminal';

const MAX_ROWS = 20;

export default async function edit(
  file: string,
  action: string,
  words: string[],
  options: EditOptions
): Promise<Outcome> {
  const request = await withSource(parseRequest(action, words, options));
  const { before, after, touched } = await commit(file, () => {
    const document = loadDocument(file);
    if (options.ifRevision !== undefined) checkRevision(document, options.ifRevision);
    const { pieces, touched } = applyEdit({ document, cells: withIds(document) }, request);
    return { before: document.bytes, after: editedBytes(document, pieces), touched };
  });
  const document = documentFrom(after, file);

  const notes: string[] = [];
  const target = await findServer(file, options.server, notes);
  let changed = !before.equals(after);
  let open = !!target && (await publish(file, target, notes));
  if (request.action === 'clear-outputs') {
    const cells = request.cell || request.line ? touched : undefined;
    const cleared = await clearOutputs(document, cells, target);
    [open, changed] = [cleared.open, changed || cleared.changed];
  }

  const revision = revisionOf(after);
  const all = outline(document);
  const rows = touched.map(index => all[index]);
  if (!options.json) notes.forEach(note);
  const done = request.action === 'clear-outputs' ? 'Cleared outputs of' : 'Edited';
  const heading = `${changed ? done : 'Nothing to change in'} ${file}`;
  const lines = [
    `${heading}: ${counted(all.length, 'cell')}, revision ${revision}`,
    rows.length > MAX_ROWS ? '' : listCells(rows, false)
  ];
  const fields = { changed, revision, count: all.length, cells: rows.map(withoutSource), open };
  return {
    data: { path: file, action: request.action, ...fields, ...withNotes(notes) },
    text: lines.filter(Boolean).join('\n')
  };
}

/** Like a commit, the `expected` one may be abbreviated. */
function checkRevision({ path, bytes }: DocumentFile, expected: string): void {
  const hint = `Read it again with \`jupyter-bridge cells ${asArgument(path)}\`, which prints its revision.`;
  if (!/^[0-9a-f]{7,64}$/i.test(expected)) throw usage(`"${expected}" is not a revision.`, hint);
  if (revisionOf(bytes).startsWith(expected.toLowerCase())) return;
  throw new BridgeError(
    'conflict',
    `${path} has changed since it was read. It was not edited.`,
    hint
  );
}
