/** Clearing the outputs that are not in the edited file: in a page, an output file or a record. */

import { randomUUID } from 'node:crypto';
import { deliver } from '../../client/copies/deliver';
import { commit } from '../../client/fs/commit';
import { revisionOf } from '../../client/fs/files';
import type { LocalNotebook } from '../../client/fs/notebooks';
import { command, listRuns } from '../../client/http/api';
import { withHost } from '../../client/servers/hosting';
import type { Target } from '../../client/servers/locate';
import { waitFor } from '../../client/wait';
import { placeOf } from '../../notebook/archive';
import type { Notebook } from '../../notebook/format';
import { counterparts } from '../../notebook/ipynb/cell';
import type { Run, Selection } from '../../protocol';
import { findArchive, placeCells } from '../results/archive';
import { isUnstored } from '../results/read';
import { loadLocalStore, loadStore, serverStorePath, storeOf } from '../results/store';
import { editedBytes } from './write';

/** A tab stores the runs of an `.ipynb` only when it is saved, so the wait may be in vain. */
const TAKEOVER_MS = 5000;

/** Clear these cells, or all. A host does not say whether there was anything to clear. */
export async function clearOutputs(
  document: LocalNotebook,
  cells: readonly number[] | undefined,
  target: Target | null
): Promise<{ open: boolean; changed: boolean }> {
  if (target && (await clearInHost(document, cells, target))) return { open: true, changed: true };
  const isScript = !document.format.holdsOutputs;
  const hidden = isScript && (await hideResults(document, cells, target));
  const emptied = target?.copy
    ? await clearOnServer(document, cells, target)
    : isScript && (await clearHere(document, cells));
  return { open: false, changed: hidden || emptied };
}

/** Or else the history would give the cells their outputs back. */
async function hideResults(
  script: LocalNotebook,
  cells: readonly number[] | undefined,
  target: Target | null
): Promise<boolean> {
  const found = await findArchive(script, target, false);
  if (!found?.clear) return false;
  const cleared = placeCells(found.archive, script.cells).flatMap(({ result }, at) => {
    if (result?.type !== 'code' || result.cleared || cells?.includes(at) === false) return [];
    const { lineage, entry } = result;
    const blank = { execution_count: null, cleared: true };
    return { id: randomUUID(), lineage, entry, ...placeOf(script.cells[at], at), ...blank };
  });
  if (cleared.length) await found.clear(cleared);
  return cleared.length > 0;
}

async function clearInHost(
  document: LocalNotebook,
  cells: readonly number[] | undefined,
  target: Target
): Promise<boolean> {
  const { server, path } = target;
  const chosen: Selection = { cells: cells && [...cells] };
  const clear = async (): Promise<boolean> => {
    const { reply } = await deliver(document.path, target, {}, (fields, shift) => {
      const selection = shift?.selection(chosen) ?? chosen;
      return command(server, 'clear', { path, client: 'cli', ...fields, ...selection });
    });
    return reply.open;
  };
  if (await clear()) return true;
  if (!(await listRuns(server, path)).some(isUnstored)) return false;
  // The record would bring these outputs back, and only a host can take them over from it.
  await withHost(target, () => command(server, 'open', { path, headless: true }));
  const isPending = (run: Run) => isUnstored(run) && run.ended !== null;
  await waitFor(async () => !(await listRuns(server, path)).some(isPending), TAKEOVER_MS);
  return clear();
}

async function clearHere(script: Notebook, cells: readonly number[] | undefined): Promise<boolean> {
  const first = loadLocalStore(script);
  if (!first) return false;
  const { before, after } = await commit(storeOf(script).path, () => {
    const store = loadLocalStore(script) ?? first;
    return { before: store.bytes, after: cleared(store, script, cells) };
  });
  return !before.equals(after);
}

async function clearOnServer(
  document: LocalNotebook,
  cells: readonly number[] | undefined,
  target: Target
): Promise<boolean> {
  const store = await loadStore(document, target);
  const after = store && cleared(store, document, cells);
  if (!after || after.equals(store.bytes)) return false;
  await command(target.server, 'sync', {
    path: serverStorePath(document, target),
    bytes: after.toString('base64'),
    revision: revisionOf(store.bytes)
  });
  return true;
}

/** Clearing all includes the outputs that are kept for cells which have left the script. */
function cleared(
  store: LocalNotebook,
  document: Pick<LocalNotebook, 'cells'>,
  cells: readonly number[] | undefined
): Buffer {
  const stored = counterparts(store.cells, document.cells);
  const chosen = new Set(cells ? cells.map(index => stored[index]) : store.cells);
  const pieces = store.cells.map((cell, i) => ({ ...cell, from: [i], cleared: chosen.has(cell) }));
  return editedBytes(store, pieces);
}
