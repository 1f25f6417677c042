/** Putting cells into a notebook, new or existing. */

import type { Notebook, NotebookCell } from '../../notebook/format';
import { cellIds } from '../../notebook/ids';
import { cellJson, counterparts, hasOutputs } from '../../notebook/ipynb/cell';
import type { Ipynb } from '../../notebook/ipynb/read';
import { hasIds, ipynbJson, withCellJson, writeIpynb } from '../../notebook/ipynb/write';
import { contentMetadata } from '../../notebook/metadata';
import { withoutOurs } from '../../notebook/output-file';
import { type Language, type Metadata, sameJSON } from '../../script';
import type { Item } from './content';
import { field } from './script';

/** What a notebook says of its language when the script names no kernel. */
export function defaultMetadata({ name }: Language): Metadata {
  const kernelspec = { display_name: 'Python 3', language: 'python', name: 'python3' };
  return { ...(name === 'python' ? { kernelspec } : {}), language_info: { name } };
}

/** The metadata of a notebook with a script's cells. The script's header decides the kernel. */
export function scriptMetadata(script: Notebook, known: Metadata, isNew: boolean): Metadata {
  const metadata: Record<string, unknown> = {
    ...(isNew ? defaultMetadata(script.language!) : {}),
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
  const ids = !base || hasIds(base) ? uniqueIds(items, olds) : [];
  const cells = items.map((item, i) => {
    const [old, { stored }] = [olds[i], item];
    const moves =
      stored &&
      (!old || (results === 'incoming' && (hasOutputs(stored.json) || !hasOutputs(old.json))));
    const from = moves ? stored : old;
    const kept = moves ? withoutOurs(stored.metadata) : (old?.metadata ?? {});
    const cell = { ...item, metadata: mergedMetadata(kept, item.metadata) };
    const json = cellJson(cell, from?.json, { id: ids[i] ?? old?.id });
    return old && sameJSON(json, old.json) ? old.json! : json;
  });
  return base
    ? withCellJson(base as Ipynb, cells, metadata)
    : writeIpynb(ipynbJson(cells, metadata));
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

/** The script has the last word on names, tags and the like; the notebook keeps the rest. */
function mergedMetadata(notebook: Metadata, script: Metadata): Metadata {
  const content = contentMetadata(notebook, {});
  const kept = Object.entries(notebook).filter(
    ([key]) => Object.hasOwn(script, key) || !Object.hasOwn(content, key)
  );
  return { ...Object.fromEntries(kept), ...script };
}
