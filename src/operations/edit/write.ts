/** The bytes of a file once it has the edited cells. What was not edited keeps its bytes. */

import { type LocalNotebook, naming } from '../../client/fs/notebooks';
import type { CellDraft, Notebook, NotebookCell } from '../../notebook/format';
import { encodeNotebook } from '../../notebook/formats';
import { keep } from '../../notebook/ipynb/cell';
import { withoutOurs } from '../../notebook/output-file';
import { isRecord, sameCell, sameJSON } from '../../script';
import { usage } from '../context';
import type { Piece } from './actions';

export function editedBytes(file: LocalNotebook, pieces: readonly Piece[]): Buffer {
  const drafts = draftsFor(file, pieces);
  return Buffer.from(naming(file.path, () => encodeNotebook(drafts, file)));
}

export function draftsFor(file: Notebook, pieces: readonly Piece[]): CellDraft[] {
  return pieces.map((piece): CellDraft => {
    const { type, source, metadata, from, splitFrom, cleared } = piece;
    // Both halves of a split cell keep the spelling of its lines, but only one its id and outputs.
    const origin = file.cells[splitFrom ?? from[0]] as NotebookCell | undefined;
    if (!origin?.json || (from.length === 1 && !cleared && sameCell(piece, origin))) {
      return { type, source, metadata, origin };
    }
    const outputs = cleared
      ? []
      : from.flatMap(at => (file.cells[at].json!.outputs as unknown[]) ?? []);
    const fields = {
      attachments: attachmentsOf(piece, file),
      outputs,
      ...(cleared && { execution_count: null })
    };
    // What we noted of the run that made a cell's outputs goes with them.
    const kept = cleared && type === 'code' ? withoutOurs(metadata) : metadata;
    return { type, source, metadata: kept, origin: file.cells[from[0]], fields };
  });
}

function attachmentsOf({ type, source, from, splitFrom }: Piece, notebook: Notebook): unknown {
  const isUsed = (name: string) =>
    [name, encodeURI(name)].some(link => source.includes(`attachment:${link}`));
  const all = new Map<string, unknown>();
  for (const index of splitFrom === undefined ? from : [splitFrom]) {
    const { attachments } = notebook.cells[index].json!;
    for (const [name, data] of Object.entries(isRecord(attachments) ? attachments : {})) {
      if (all.has(name) && !sameJSON(all.get(name), data)) {
        const hint = 'Merge them in JupyterLab, after renaming one of the two.';
        throw usage(`Two of the cells have different attachments named "${name}".`, hint);
      }
      if (splitFrom === undefined || isUsed(name)) all.set(name, data);
    }
  }
  const used = type === 'code' ? [...all.keys()].find(isUsed) : undefined;
  if (used !== undefined) {
    const message = `A code cell cannot hold the attachment "${used}", which would be lost.`;
    throw usage(message, 'Remove the image from the source first.');
  }
  const old = notebook.cells[from[0]]?.json?.attachments;
  if (type === 'code' || (!all.size && old === undefined)) return undefined;
  return all.size ? keep(old, Object.fromEntries(all)) : old;
}
