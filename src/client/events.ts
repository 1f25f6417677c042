import { API_PREFIX, type NotebookEvent } from '../protocol';
import type { Address } from './address';
import { chunks, send, Unreachable } from './http';
import { parseEvents, SILENCE_MS } from './sse';

/**
 * What happens to a notebook, from now on, while `client` is listed as attached to it. Nothing is
 * replayed after a gap, so a lost connection is not mended here: the iteration ends in an error.
 */
export async function* notebookEvents(
  address: Address,
  path: string,
  client: string,
  signal?: AbortSignal
): AsyncGenerator<NotebookEvent> {
  const route = `${API_PREFIX}events?${new URLSearchParams({ path, client }).toString()}`;
  const headers = { Accept: 'text/event-stream' };
  const response = await send(address, route, { headers, patienceMs: SILENCE_MS, signal });
  for await (const { data } of parseEvents(chunks(address, response))) {
    yield JSON.parse(data) as NotebookEvent;
  }
  throw new Unreachable(address, 'it closed the connection');
}
