/** How each source's text enters the state. `docs/sync.md` gives the rules in prose. */

import { type Cell, sameCell } from '../script';
import { mergeCell } from './cell';
import { addConflict } from './conflicts';
import { identify } from './identify';
import type { KnownCell } from './match';
import { discard, hasUnsavedText, pageEditsFromMerged, rebuildMerged, settle } from './overlay';
import type { Client, State } from './state';
import { addToTrace, isOverridden, isUndone } from './traces';
import {
  apply,
  type Change,
  diff,
  digest,
  distance,
  sameVersion,
  update,
  type Version,
  versionDigest
} from './version';

const MAX_HISTORY = 8;
const MAX_SENT = 256;
const MAX_CLIENTS = 32;

/** Merge an edit made in a page. It was made on an earlier `merged`, so it can lose. */
export function mergeEdit(state: State, change: Change): State {
  const before = state.merged;
  const { version: merged, collided } = apply(before, change, 'ours');
  const applied = diff(before, merged);
  const pageEdits =
    state.pageEdits === before
      ? merged
      : apply(state.pageEdits, applied, 'beneath', merged.keys()).version;
  const touched = new Map(state.touched);
  for (const item of applied.cells) touched.set(item.key, addToTrace(touched.get(item.key), item));
  state = { ...state, merged, pageEdits, touched };

  for (const { key, before: base, after, below } of collided) {
    // Keystrokes on top of a lost version continue its notice rather than open new ones.
    const conflicts = state.conflicts.filter(old => old.key !== key || !sameCell(old.page, base));
    // A deleted cell has no place in `merged`, but its notice or the edit knows the cell above.
    const above = state.conflicts.find(old => old.key === key)?.below ?? below;
    state = addConflict(
      { ...state, conflicts },
      { key, page: after, outside: merged.get(key) },
      merged.has(key) || above === undefined ? merged.keys() : [above ?? key]
    );
  }
  return state;
}

/** Drop the page's unsaved edits. */
export function revertEdits(state: State): State {
  return rebuildMerged({ ...state, pageEdits: state.disk });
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
  if (!cells || hash === versionDigest(state.disk)) {
    const client = { ...cleanClient(state.disk, state.generation), sequence };
    return setClient(discard(state, name), name, client);
  }
  client &&= catchUp(state, client, cells);
  if (!client || !hasUnsavedText(client)) state = discard(state, name);
  client ??= cleanClient(state.disk, state.generation);

  const { state: keyed, version } = identify(state, client.last, cells);
  const sent = sameVersion(version, client.clean) ? [] : [...client.sent, hash!].slice(-MAX_SENT);
  state = setClient(keyed, name, { ...client, last: version, sent, sequence });
  const { state: combined, lost } = mergeOutside(state, client.last, version);
  return settle(pageEditsFromMerged(combined, lost));
}

/** Merge a version of the file that was written outside the page. */
export function mergeFile(state: State, cells: readonly KnownCell[]): State {
  const hash = digest(cells);
  if (hash === versionDigest(state.disk)) return state;
  const [name, saver] = savedBy(state, cells, hash) ?? [];
  const sentAt = saver?.sent.lastIndexOf(hash) ?? -1;
  const before = state.disk;
  const base = saver?.last ?? before;

  const { state: keyed, version } = identify(state, base, cells);
  // The page has already seen a text that was sent, and may have newer typing on top of it.
  const { state: combined, lost } = mergeOutside(keyed, sentAt >= 0 ? version : base, version);
  state = setDisk(combined, version);
  if (name !== undefined && saver) {
    const sent = sentAt >= 0 ? saver.sent.slice(sentAt + 1) : [];
    const last = sent.length ? saver.last : version;
    state = setClient(state, name, {
      ...saver,
      clean: version,
      generation: state.generation,
      last,
      sent
    });
  }

  const meant = saver ? withUnseenEdits(state, saver.clean, before, version) : version;
  const { version: pageEdits, collided } = apply(
    state.pageEdits,
    diff(before, meant),
    'theirs',
    meant.keys()
  );
  // Only `merged` knows how the page's edits and the editor's go together.
  state = settle(
    pageEditsFromMerged({ ...state, pageEdits }, [...collided.map(({ key }) => key), ...lost])
  );

  const touched = new Map(state.touched);
  for (const { key, after } of diff(before, version).cells) {
    if (sameCell(state.pageEdits.get(key), after)) touched.delete(key);
  }
  return { ...state, touched };
}

/**
 * An editor that saves an old buffer drops edits that the page saved meanwhile, without having
 * seen them. This is what it would have written had it seen them.
 */
function withUnseenEdits(state: State, seen: Version, before: Version, saved: Version): Version {
  const cells = new Map<string, Cell | undefined>();
  for (const item of diff(before, saved).cells) {
    const trace = state.touched.get(item.key);
    if (trace && isUndone(trace, item)) {
      cells.set(item.key, mergeCell(seen.get(item.key), item.before, item.after, 'theirs').value);
    }
  }
  return update(saved, cells, before.keys());
}

/** Note a version of the file that the page wrote. */
export function mergeSave(state: State, cells: readonly KnownCell[]): State {
  const { state: keyed, version } = identify(state, state.pageEdits, cells);
  return setDisk(keyed, version);
}

/** Apply the change from `base` to `next` to `merged`. `lost` lists where an unsaved edit lost. */
function mergeOutside(
  state: State,
  base: Version,
  next: Version
): { state: State; lost: string[] } {
  const before = state.merged;
  const { version: merged, collided } = apply(before, diff(base, next), 'theirs', next.keys());
  const lost = collided.flatMap(item => {
    const trace = state.touched.get(item.key);
    return trace && isOverridden(trace, item, before.get(item.key), merged.get(item.key))
      ? item.key
      : [];
  });
  state = { ...state, merged };
  for (const key of lost) {
    const shown = (before.has(key) ? before : merged).keys();
    state = addConflict(state, { key, page: before.get(key), outside: merged.get(key) }, shown);
  }
  return {
    state,
    lost: lost.filter(key => !sameCell(state.pageEdits.get(key), state.disk.get(key)))
  };
}

/**
 * Editors reload and save without telling us. If a text is nearer to a later version of the
 * file, with or without the client's unsaved changes, than to its last text, it grew from that.
 */
function catchUp(state: State, client: Client, cells: readonly KnownCell[]): Client {
  const unseen = state.generation - client.generation;
  if (!unseen) return client;
  const unsaved = diff(client.clean, client.last);
  let nearest = client;
  let least = distance(client.last.values(), cells);
  [...state.history, state.disk].slice(-unseen).forEach((clean, at, all) => {
    const generation = state.generation - (all.length - 1 - at);
    for (const last of new Set([apply(clean, unsaved, 'theirs').version, clean])) {
      const far = distance(last.values(), cells);
      if (far >= least) continue;
      least = far;
      nearest = { ...client, last, clean, generation };
    }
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
    clients
      .filter(([, client]) => hasUnsavedText(client))
      .map(([name, client]): [string, Client] => [name, catchUp(state, client, cells)])
      .find(([, { last, clean }]) => far(last) < Math.min(far(clean), far(state.disk)))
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
