/** Putting cells into a notebook, new or existing. */

import { contentMetadata } from '../../host/metadata';
import { sameJSON } from '../../reconcile';
import {
  cellIds,
  type Language,
  type Metadata,
  type Notebook,
  type NotebookCell,
  type Script,
  trimSource,
  writeNotebook
} from '../../script';
import { keep, sourceLines } from '../results/nbformat';
import { counterparts, hasResults, type Item, withoutOurs } from './content';
import { field } from './script';

/** What a notebook says of its language when the script names no kernel. */
export function defaultMetadata({ name }: Language): Metadata {
  const kernelspec = { display_name: 'Python 3', language: 'python', name: 'python3' };
  return { ...(name === 'python' ? { kernelspec } : {}), language_info: { name } };
}

/** The metadata of a notebook with a script's cells. The script's header decides the kernel. */
export function scriptMetadata(script: Script, known: Metadata, isNew: boolean): Metadata {
  const metadata: Record<string, unknown> = {
    ...(isNew ? defaultMetadata(script.language) : {}),
    ...known
  };
  const kernel = field(script.metadata.kernelspec, 'name');
  if (kernel && kernel !== field(metadata.kernelspec, 'name')) {
    metadata.kernelspec = script.metadata.kernelspec;
  }
  // A header may leave out the display name, which nbformat requires.
  if (kernel && !field(metadata.kernelspec, 'display_name')) {
    metadata.kernelspec = { ...(metadata.kernelspec as object), display_name: kernel };
  }
  return metadata;
}

/**
 * The text of `base`, or of a new notebook, with these cells and metadata. A cell that continues
 * one of `base` keeps its id. It keeps its outputs too, unless `incoming` ones are to win.
 */
export function notebookText(
  items: readonly Item[],
  metadata: Metadata,
  base: Notebook | undefined,
  results: 'existing' | 'incoming'
): string {
  const olds = counterparts(base?.cells ?? [], items);
  // Before nbformat 4.5, a cell with an id is invalid.
  const ids = !base || Number(base.json.nbformat_minor) >= 5 ? uniqueIds(items, olds) : [];
  const cells = items.map((item, i) => {
    const [old, { stored }] = [olds[i], item];
    const incoming =
      stored && (!old || (results === 'incoming' && (hasResults(stored) || !hasResults(old))));
    const json = cellJson(item, incoming ? stored : old, ids[i] ?? old?.id, incoming || false);
    return old && sameJSON(json, old.json) ? old.json : json;
  });
  if (!base) return writeNotebook({ cells, metadata, nbformat: 4, nbformat_minor: 5 });
  const same =
    cells.length === base.cells.length && cells.every((cell, i) => cell === base.cells[i].json);
  if (same && sameJSON(metadata, base.metadata)) return base.text;
  return writeNotebook({ ...base.json, cells, metadata: keep(base.metadata, metadata) }, base);
}

function uniqueIds(items: readonly Item[], olds: readonly (NotebookCell | undefined)[]): string[] {
  const reserved = new Set(olds.map(old => old?.id));
  const used = new Set<string>();
  const hashes = cellIds(
    items.map(({ id, ...cell }) => cell),
    ''
  );
  return items.map(({ stored }, i) => {
    const own = olds[i]?.id;
    let id = own ?? stored?.id ?? hashes[i];
    // An edited cell keeps the hash of its first text, which a new cell may now have.
    for (let n = 1; used.has(id) || (id !== own && reserved.has(id)); n++) id = `${hashes[i]}-${n}`;
    used.add(id);
    return id;
  });
}

function cellJson(
  item: Item,
  from: NotebookCell | undefined,
  id: string | undefined,
  moved: boolean
): object {
  const { type, source } = item;
  const old = from?.json ?? {};
  const code = type === 'code';
  const lines = typeof old.source === 'string' ? source : sourceLines(source);
  const metadata = mergedMetadata(
    moved ? withoutOurs(from!.metadata) : (from?.metadata ?? {}),
    item.metadata
  );
  const fields = {
    attachments: code ? undefined : old.attachments,
    cell_type: type,
    execution_count: code ? (old.execution_count ?? null) : undefined,
    id,
    metadata: keep(from?.metadata, metadata),
    outputs: code ? (old.outputs ?? []) : undefined,
    source: from && trimSource(from.source) === source ? old.source : lines
  };
  return { ...old, ...fields };
}

/** The script has the last word on names, tags and the like; the notebook keeps the rest. */
function mergedMetadata(notebook: Metadata, script: Metadata): Metadata {
  const content = contentMetadata(notebook, {});
  const kept = Object.entries(notebook).filter(
    ([key]) => Object.hasOwn(script, key) || !Object.hasOwn(content, key)
  );
  return { ...Object.fromEntries(kept), ...script };
}
