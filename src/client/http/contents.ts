/** Looking at the server's files through Jupyter's contents API. Nothing here writes. */

import { type Address, encodePath } from './address';
import { isMissing, QUERY_MS } from './api';
import { call, Refusal } from './request';

export interface Entry {
  name: string;
  type: 'directory' | 'file' | 'notebook';
  last_modified: string;
  size: number | null;
}

/** Null unless the contents manager has this path and lets it be seen. */
export function getEntry(address: Address, path: string): Promise<Entry | null> {
  return get(address, path, 'content=0');
}

export async function hasFile(address: Address, path: string): Promise<boolean> {
  const entry = await getEntry(address, path);
  return !!entry && entry.type !== 'directory';
}

export async function hasFolder(address: Address, path: string): Promise<boolean> {
  return (await getEntry(address, path))?.type === 'directory';
}

/** Empty if there is no such folder. */
export async function listFolder(address: Address, path: string): Promise<Entry[]> {
  return (await get<{ content: Entry[] }>(address, path, 'type=directory'))?.content ?? [];
}

/** Asked for as a `file`, a script passes through Jupytext's contents manager unconverted. */
export async function readFile(address: Address, path: string): Promise<Buffer | null> {
  const model = await get<{ content: string }>(address, path, 'type=file&format=base64');
  return model && Buffer.from(model.content, 'base64');
}

async function get<T>(address: Address, path: string, query: string): Promise<T | null> {
  // Polling must not keep an idle server from being shut down.
  const route = `api/contents/${encodePath(path)}?${query}&no_track_activity=1`;
  try {
    return await call<T>(address, route, { patienceMs: QUERY_MS });
  } catch (error) {
    if (isMissing(error) || (error instanceof Refusal && error.status === 400)) return null;
    throw error;
  }
}
