/** Sending a file's text to its server, and so to the page. */

import { deliver, type DeliverOptions, type Delivery } from '../client/copies/deliver';
import { command } from '../client/http/api';
import { withProject } from '../client/project/travel';
import { locate, type Target } from '../client/servers/locate';
import type { SyncReply } from '../protocol';
import type { Context } from './context';

export interface SyncOptions extends Context, DeliverOptions {
  client: string;
}

export interface Synced {
  /** The file that took the text, as this machine and as the server name it. */
  file: string;
  path: string;
  reply: SyncReply;
  notes: string[];
}

export async function syncFile(file: string, options: SyncOptions): Promise<Synced> {
  const target = await locate(file, options.server);
  const [{ reply, remarks }, unsent] = await withProject(file, target, options.onProgress, () =>
    syncTo(target, file, options)
  );
  return { file, path: target.path, reply, notes: [...unsent, ...remarks] };
}

/** With the saved file, if the server has a copy of its own. */
export function syncTo(
  target: Target,
  file: string,
  options: SyncOptions
): Promise<Delivery<SyncReply>> {
  const { server, path } = target;
  const { client, signal } = options;
  return deliver(file, target, options, fields =>
    command(server, 'sync', { path, client, ...fields }, signal)
  );
}
