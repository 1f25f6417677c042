/** How each source's text enters the state. `docs/sync.md` gives the rules in prose. */

import { sameCell } from './cell';
import { addConflict } from './conflicts';
import { identify } from './identify';
import type { KnownCell } from './match';
import { discard, hasUnsavedText, ownFromView, rebuildView, settle } from './overlay';
import type { Client, State } from './state';
import { apply, type Change, diff, digest, distance, sameVersion, type Version } from './version';

const MAX_HISTORY = 8;
const MAX_SENT = 256;
const MAX_CLIENTS = 32;

/** Merge an edit made in a page. It was made on an earlier view, so it can lose. */
export function mergeEdit(state: State, change: Change): State {
  const before = state.view;
  const { version: view, collided } = apply(before, change, 'ours');
  const applied = diff(before, view);
  const own =
    state.own === before ? view : apply(state.own, applied, 'theirs', view.keys()).version;
  const touched = new Set([...state.touched, ...applied.cells.map(({ key }) => key)]);
  state = { ...state, view, own, touched };

  for (const { key, before: base, after } of collided) {
    // Keystrokes on top of a lost version continue its notice rather than open new ones.
    const conflicts = state.conflicts.filter(old => old.key !== key || !sameCell(old.page, base));
    state = addConflict(
      { ...state, conflicts },
      { key, page: after, outside: view.get(key) },
      view
    );
  }
  return state;
}

/** Drop the page's unsaved edits. */
export function revertEdits(state: State): State {
  return rebuildView({ ...state, own: state.disk });
}

/** Merge a client's text; null stands for the file. */
export function mergeSync(
  state: State,
  name: string,
  cells: readonly KnownCell[] | null,
  sequence?: number
): State {
  let client = state.clients.get(name);
  if (sequence !== undefined && sequence <= (client?.sequence ?? -Infinity)) return state;
  sequence ??= client?.sequence;

  const hash = cells && digest(cells);
  if (!cells || hash === digest(state.disk.values())) {
    const client = { ...cleanClient(state.disk, state.generation), sequence };
    return setClient(discard(state, name), name, client);
  }
  const reloaded = client && reloadedFrom(state, client, cells);
  if (!client || reloaded) {
    state = discard(state, name);
    client = reloaded ?? cleanClient(state.disk, state.generation);
  }

  const { state: keyed, version } = identify(state, client.last, cells);
  const sent = sameVersion(version, client.clean) ? [] : [...client.sent, hash!].slice(-MAX_SENT);
  state = setClient(keyed, name, { ...client, last: version, sent, sequence });
  const { state: merged, lost } = mergeOutside(state, client.last, version);
  const unsaved = lost.filter(key => !sameCell(merged.own.get(key), merged.disk.get(key)));
  return settle(ownFromView(merged, unsaved));
}

/** Merge a version of the file that was written outside the page. */
export function mergeFile(state: State, cells: readonly KnownCell[]): State {
  const hash = digest(cells);
  if (hash === digest(state.disk.values())) return state;
  const [name, saver] = savedBy(state, cells, hash) ?? [];
  const sentAt = saver?.sent.lastIndexOf(hash) ?? -1;

  const { state: keyed, version } = identify(state, saver?.last ?? state.disk, cells);
  const before = state.disk;
  // The page has already seen a text that was sent, and may have newer typing on top of it.
  state = sentAt >= 0 ? keyed : mergeOutside(keyed, saver?.last ?? before, version).state;
  state = setDisk(state, version);
  if (name !== undefined && saver) {
    const clean = { ...cleanClient(version, state.generation), sequence: saver.sequence };
    const newer = sentAt >= 0 ? saver.sent.slice(sentAt + 1) : [];
    state = setClient(
      state,
      name,
      newer.length ? { ...clean, last: saver.last, sent: newer } : clean
    );
  }

  const change = diff(before, version);
  const own = apply(state.own, change, 'theirs', version.keys()).version;
  const shared = change.cells.map(({ key }) => key).filter(key => state.touched.has(key));
  state = settle(ownFromView({ ...state, own }, shared));

  const touched = new Set(state.touched);
  for (const key of shared) {
    if (sameCell(state.own.get(key), version.get(key))) touched.delete(key);
  }
  return { ...state, touched };
}

/** Note a version of the file that the page wrote. */
export function mergeSave(state: State, cells: readonly KnownCell[]): State {
  const { state: keyed, version } = identify(state, state.own, cells);
  return setDisk(keyed, version);
}

/** Apply the change from `base` to `next` to the view. `lost` lists where the page's edit lost. */
function mergeOutside(
  state: State,
  base: Version,
  next: Version
): { state: State; lost: string[] } {
  const before = state.view;
  const { version: view, collided } = apply(before, diff(base, next), 'theirs', next.keys());
  const lost = collided.map(({ key }) => key).filter(key => state.touched.has(key));
  state = { ...state, view };
  for (const key of lost) {
    const shown = before.has(key) ? before : view;
    state = addConflict(state, { key, page: before.get(key), outside: view.get(key) }, shown);
  }
  return { state, lost };
}

/**
 * Editors reload and save without telling us. A text that is nearer to a later version of the
 * file than to the client's last text grew from that version.
 */
function reloadedFrom(
  state: State,
  client: Client,
  cells: readonly KnownCell[]
): Client | undefined {
  const unseen = state.generation - client.generation;
  if (!unseen) return undefined;
  let nearest: Client | undefined;
  let least = distance(client.last.values(), cells);
  [...state.history, state.disk].slice(-unseen).forEach((version, at, all) => {
    const far = distance(version.values(), cells);
    if (far >= least) return;
    least = far;
    nearest = cleanClient(version, state.generation - (all.length - 1 - at));
  });
  return nearest;
}

/** The client that wrote this file: it sent the text, or the text has its unsaved changes. */
function savedBy(
  state: State,
  cells: readonly KnownCell[],
  hash: number
): [string, Client] | undefined {
  const clients = [...state.clients].reverse();
  const far = (version: Version): number => distance(version.values(), cells);
  return (
    clients.find(([, client]) => client.sent.includes(hash)) ??
    clients.find(
      ([, client]) =>
        hasUnsavedText(client) && far(client.last) < Math.min(far(client.clean), far(state.disk))
    )
  );
}

function cleanClient(version: Version, generation: number): Client {
  return { last: version, clean: version, generation, sent: [] };
}

function setClient(state: State, name: string, client: Client): State {
  if (!state.clients.has(name) && state.clients.size >= MAX_CLIENTS) {
    state = discard(state, state.clients.keys().next().value!);
  }
  const clients = new Map(state.clients);
  clients.delete(name);
  return { ...state, clients: clients.set(name, client) };
}

function setDisk(state: State, disk: Version): State {
  const history = state.clients.size ? [...state.history, state.disk].slice(-MAX_HISTORY) : [];
  return { ...state, disk, history, generation: state.generation + 1 };
}
