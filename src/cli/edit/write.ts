/** The bytes of a file once it has the edited cells. What was not edited keeps its bytes. */

import { randomUUID } from 'node:crypto';
import {
  type DocumentFile,
  isScript,
  naming,
  notebookBytes,
  type NotebookFile
} from '../../client/documents';
import { sameJSON } from '../../reconcile';
import {
  encodeScript,
  isRecord,
  type NotebookCell,
  writeNotebook,
  writeScript
} from '../../script';
import { keep, sourceLines } from '../results/nbformat';
import type { Piece } from './actions';
import { usage } from './request';

type Json = Record<string, unknown>;

export function editedBytes(document: DocumentFile, pieces: readonly Piece[]): Buffer {
  if (!isScript(document)) return editedNotebook(document, pieces);
  const drafts = pieces.map(({ type, source, metadata, from, splitFrom }) => ({
    type,
    source,
    metadata,
    // Both halves of a split cell keep the spelling of its lines.
    origin: document.cells[splitFrom ?? from[0]]
  }));
  const text = writeScript(drafts, document);
  if (text === document.text) return document.bytes;
  return Buffer.from(naming(document.path, () => encodeScript(text, document.encoding)));
}

function editedNotebook(notebook: NotebookFile, pieces: readonly Piece[]): Buffer {
  const origins = new Map<unknown, unknown>();
  const cells = pieces.map(piece => {
    const old = notebook.cells[piece.from[0]] as NotebookCell | undefined;
    const json = old && isUnchanged(piece, old) ? old.json : cellJson(piece, notebook);
    if (!old || json === old.json) return json;
    if (sameJSON(json, old.json)) return old.json;
    origins.set(json, old.json);
    return json;
  });
  const same =
    cells.length === notebook.cells.length && cells.every((c, i) => c === notebook.cells[i].json);
  if (same) return notebook.bytes;
  return notebookBytes(writeNotebook({ ...notebook.json, cells }, notebook, origins), notebook);
}

function isUnchanged({ type, source, metadata, from, cleared }: Piece, old: NotebookCell): boolean {
  const same = type === old.type && source === old.source && metadata === old.metadata;
  return same && from.length === 1 && !(cleared && type === 'code');
}

function cellJson(piece: Piece, notebook: NotebookFile): Json {
  const { type, source, metadata, from, cleared } = piece;
  const olds = from.map(index => notebook.cells[index]);
  const old = olds[0] as NotebookCell | undefined;
  const code = type === 'code';
  const outputs = olds.flatMap(({ json }) => (json.outputs as unknown[] | undefined) ?? []);
  const lines = sourceLines(source);
  // A new id is random, so that it is never that of a deleted cell. Before 4.5, cells have none.
  const id = !old && Number(notebook.json.nbformat_minor) >= 5 ? randomUUID() : old?.json.id;
  const json: Json = {
    ...old?.json,
    attachments: attachmentsOf(piece, notebook),
    cell_type: type,
    execution_count: code ? ((cleared ? null : old?.json.execution_count) ?? null) : undefined,
    id,
    metadata: cleared ? withoutRunNote(metadata) : metadata,
    outputs: code ? (cleared ? [] : keep(old?.json.outputs, outputs)) : undefined,
    source:
      source === old?.source
        ? old.json.source
        : typeof old?.json.source === 'string'
          ? source
          : lines
  };
  // Jupyter writes keys in order, so a key out of place would move at its next save.
  const keys = Object.keys(old?.json ?? {});
  const sorted = keys.every((key, i) => !i || keys[i - 1] < key);
  return sorted
    ? Object.fromEntries(Object.entries(json).sort(([a], [b]) => (a < b ? -1 : 1)))
    : json;
}

function attachmentsOf({ type, source, from, splitFrom }: Piece, notebook: NotebookFile): unknown {
  const isUsed = (name: string) =>
    [name, encodeURI(name)].some(link => source.includes(`attachment:${link}`));
  const all = new Map<string, unknown>();
  for (const index of splitFrom === undefined ? from : [splitFrom]) {
    const { attachments } = notebook.cells[index].json;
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
  const old = notebook.cells[from[0]]?.json.attachments;
  if (type === 'code' || (!all.size && old === undefined)) return undefined;
  return all.size ? keep(old, Object.fromEntries(all)) : old;
}

/** What we noted of the run that made a cell's outputs goes with them. */
function withoutRunNote(metadata: Json): Json {
  const { jupyter_bridge, ...rest } = metadata;
  return jupyter_bridge === undefined ? metadata : rest;
}
