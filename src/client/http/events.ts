import type { IncomingMessage } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { API_PREFIX, type NotebookEvent, type RunEvent } from '../../protocol';
import type { Server } from '../servers/locate';
import type { Address } from './address';
import { runRoute } from './api';
import { chunks, send, Unreachable } from './request';

/** The server sends a comment more often than this, so a longer silence is a dead connection. */
export const SILENCE_MS = 45_000;

type Source = Address & Pick<Server, 'connection'>;

/** Compression pays only where there is a network to cross. */
function headersFor({ connection }: Source): Record<string, string> {
  return { Accept: 'text/event-stream', ...(connection && { 'Accept-Encoding': 'deflate' }) };
}

export interface ServerEvent {
  id?: string;
  data: string;
}

/** Cut text into server-sent events. An event that the stream ends in the middle of is dropped. */
export async function* parseEvents(chunks: AsyncIterable<string>): AsyncGenerator<ServerEvent> {
  let unfinished = '';
  let id: string | undefined;
  let data: string[] = [];
  for await (const chunk of chunks) {
    // Only the new chunk is searched, as one line can hold an image of many megabytes.
    const lines = chunk.split('\n');
    lines[0] = unfinished + lines[0];
    unfinished = lines.pop()!;
    for (const line of lines.map(line => (line.endsWith('\r') ? line.slice(0, -1) : line))) {
      const [prefix = '', field] = /^(id|data): ?/.exec(line) ?? [];
      if (field === 'id') {
        id = line.slice(prefix.length);
      } else if (field === 'data') {
        data.push(line.slice(prefix.length));
      } else if (!line && data.length) {
        yield { id, data: data.join('\n') };
        data = [];
      }
    }
  }
}

/**
 * What happens to a notebook, from now on, while `client` is listed as attached to it. Nothing is
 * replayed after a gap, so a lost connection is not mended here: the iteration ends in an error.
 */
export async function* notebookEvents(
  address: Source,
  path: string,
  client: string,
  signal?: AbortSignal
): AsyncGenerator<NotebookEvent> {
  const route = `${API_PREFIX}events?${new URLSearchParams({ path, client }).toString()}`;
  const headers = headersFor(address);
  const response = await send(address, route, { headers, patienceMs: SILENCE_MS, signal });
  for await (const { data } of parseEvents(chunks(address, response))) {
    yield JSON.parse(data) as NotebookEvent;
  }
  throw new Unreachable(address, 'it closed the connection');
}

export interface FollowOptions {
  /** Ends the iteration early, without an error. */
  signal?: AbortSignal;
  /** How long to keep trying once the server cannot be reached. */
  retryMs?: number;
  /** Called each time that the connection is lost. */
  onLost?: () => void;
  /** End with what has been recorded so far, even if the run goes on. */
  soFar?: boolean;
  /** From `expectRun`. */
  expected?: Promise<IncomingMessage | null>;
}

/** Ask for the events of a run whose command is on its way, which saves a round trip. */
export function expectRun(address: Source, run: string, signal: AbortSignal) {
  const options = { headers: headersFor(address), patienceMs: SILENCE_MS, signal };
  return send(address, runRoute(run, '/events?expect'), options).then(
    // It may be given up before anyone reads it.
    response => response.on('error', () => undefined),
    () => null
  );
}

const STEADY_MS = 2000;
/** A laptop can take minutes to find another network, where a local server is simply gone. */
const RETRY_MS = { local: 30_000, connected: 600_000 };

/** A run's events up to its `end`, each once, however often the connection drops. */
export async function* runEvents(
  address: Source,
  run: string,
  options: FollowOptions = {}
): AsyncGenerator<RunEvent> {
  const { signal, onLost, soFar } = options;
  const retryMs = options.retryMs ?? (address.connection ? RETRY_MS.connected : RETRY_MS.local);
  const route = runRoute(run, soFar ? '/events?follow=0' : '/events');
  const headers = headersFor(address);
  let lostAt: number | undefined;
  let expected = await options.expected;
  while (!signal?.aborted) {
    let connectedAt = Infinity;
    try {
      const response =
        expected ?? (await send(address, route, { headers, patienceMs: SILENCE_MS, signal }));
      expected = null;
      connectedAt = performance.now();
      for await (const { id, data } of parseEvents(chunks(address, response))) {
        const event = JSON.parse(data) as RunEvent;
        lostAt = undefined;
        if (id !== undefined) headers['Last-Event-ID'] = id;
        yield event;
        if (event.type === 'end') return;
      }
      if (soFar) return;
      throw new Unreachable(address, 'the stream ended before the run');
    } catch (error) {
      if (signal?.aborted) return;
      // A connection that lasted was a recovery, even if the cell printed nothing meanwhile.
      if (lostAt === undefined || performance.now() - connectedAt > STEADY_MS) {
        lostAt = performance.now();
        if (error instanceof Unreachable) onLost?.();
      }
      const lostFor = performance.now() - lostAt;
      if (!(error instanceof Unreachable) || lostFor >= retryMs) throw error;
      await sleep(Math.min(50 + lostFor, 1000), undefined, { signal }).catch(() => undefined);
    }
  }
}
