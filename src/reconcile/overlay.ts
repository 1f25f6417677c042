/** Editors' unsaved text, which lies over the page but is not the page's to save. */

import { type Cell, sameCell } from '../script';
import { mergeCell } from './cell';
import type { Client, State } from './state';
import { apply, diff, sameVersion, update } from './version';

export function hasUnsavedText(client: Client): boolean {
  return !sameVersion(client.last, client.clean);
}

/** A client's version of a cell if it reloaded the file and kept its unsaved changes. */
function overlay(state: State, client: Client, key: string): Cell | undefined {
  return mergeCell(client.clean.get(key), client.last.get(key), state.disk.get(key), 'ours').value;
}

function overlays(state: State, client: Client, key: string): boolean {
  return !sameCell(overlay(state, client, key), state.disk.get(key));
}

/** Make the page's own version of these cells what it shows, less any unsaved outside text. */
export function pageEditsFromMerged(state: State, keys: readonly string[]): State {
  const cells = new Map<string, Cell | undefined>();
  for (const key of keys) {
    let cell = state.merged.get(key);
    for (const client of state.clients.values()) {
      cell = mergeCell(overlay(state, client, key), cell, state.disk.get(key), 'ours').value;
    }
    cells.set(key, cell);
  }
  return { ...state, pageEdits: update(state.pageEdits, cells, state.merged.keys()) };
}

/** Show `pageEdits` wherever no editor has unsaved text, so that no trace outlives its overlay. */
export function settle(state: State): State {
  const unsaved = [...state.clients.values()].filter(hasUnsavedText);
  if (!unsaved.length) return { ...state, merged: state.pageEdits };
  const cells = new Map<string, Cell | undefined>();
  for (const { key, after } of diff(state.merged, state.pageEdits).cells) {
    if (!unsaved.some(client => overlays(state, client, key))) cells.set(key, after);
  }
  return { ...state, merged: update(state.merged, cells, state.pageEdits.keys()) };
}

/** Where another editor has changed the same lines as this one, show this one's. */
export function preferClient(state: State, name: string): State {
  const client = state.clients.get(name);
  const others = [...state.clients.values()].filter(other => other !== client);
  const cells = new Map<string, Cell | undefined>();
  for (const { key, before, after } of client ? diff(client.clean, client.last).cells : []) {
    // An edit in the page has built on what it showed.
    if (state.touched.has(key) || !others.some(other => overlays(state, other, key))) continue;
    cells.set(key, mergeCell(before, state.merged.get(key), after, 'theirs').value);
  }
  return cells.size
    ? { ...state, merged: update(state.merged, cells, client!.last.keys()) }
    : state;
}

/** Forget a client, and take its unsaved text off the page. */
export function discard(state: State, name: string): State {
  const client = state.clients.get(name);
  if (!client) return state;
  const clients = new Map(state.clients);
  clients.delete(name);
  return hasUnsavedText(client) ? rebuildMerged({ ...state, clients }) : { ...state, clients };
}

/** Build `merged` anew from `pageEdits` and the overlays. */
export function rebuildMerged(state: State): State {
  let merged = state.pageEdits;
  for (const { clean, last } of state.clients.values()) {
    merged = apply(merged, diff(clean, last), 'ours').version;
  }
  return settle({ ...state, merged });
}
