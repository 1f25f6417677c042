/** A notebook's archive, through its server. */

import { API_PREFIX, errorInfo, type ResultContent, type ResultsReply } from '../../protocol';
import type { ArchiveSource } from '../fs/archive';
import type { Address } from './address';
import { call } from './request';

/** The server may first have a large output file to take in. */
const PATIENCE = { patienceMs: 120_000 };
const ROUTE = `${API_PREFIX}results`;

/**
 * Null if the server has no result of the notebook, and `unsupported` if it is too old to keep any.
 * With `eager`, the current results come with the first reply, which spares a round trip for each.
 */
export async function serverArchive(
  address: Address,
  path: string,
  eager: boolean
): Promise<ArchiveSource | null | 'unsupported'> {
  const query = `?path=${encodeURIComponent(path)}`;
  const unless = <T>(reply: Promise<T>) =>
    reply.catch((error: unknown) =>
      errorInfo(error).code === 'not_found' ? null : Promise.reject(error as Error)
    );
  const route = `${ROUTE}${query}&inline=${eager ? 8 << 20 : 0}`;
  const reply = await unless(call<ResultsReply>(address, route, PATIENCE));
  if (!reply?.archive) return reply ? null : 'unsupported';
  return {
    archive: reply.archive,
    content: id =>
      reply.contents[id] ??
      unless(call<ResultContent>(address, `${ROUTE}/${encodeURIComponent(id)}${query}`, PATIENCE)),
    clear: async cleared =>
      void (await call(address, ROUTE, { ...PATIENCE, body: { path, cleared } }))
  };
}
