import { setTimeout as sleep } from 'node:timers/promises';
import type { RunEvent } from '../../protocol';
import type { Address } from '../address';
import { runRoute } from '../api';
import { chunks, send, Unreachable } from '../http';
import type { Server } from '../locate';
import { parseEvents, SILENCE_MS } from '../sse';

export interface FollowOptions {
  /** Ends the iteration early, without an error. */
  signal?: AbortSignal;
  /** How long to keep trying once the server cannot be reached. */
  retryMs?: number;
  /** Called each time that the connection is lost. */
  onLost?: () => void;
  /** End with what has been recorded so far, even if the run goes on. */
  soFar?: boolean;
}

const STEADY_MS = 2000;
/** A laptop can take minutes to find another network, where a local server is simply gone. */
const RETRY_MS = { local: 30_000, connected: 600_000 };

/** A run's events up to its `end`, each once, however often the connection drops. */
export async function* followRun(
  address: Address & Pick<Server, 'connection'>,
  run: string,
  options: FollowOptions = {}
): AsyncGenerator<RunEvent> {
  const { signal, onLost, soFar } = options;
  const retryMs = options.retryMs ?? (address.connection ? RETRY_MS.connected : RETRY_MS.local);
  const route = runRoute(run, soFar ? '/events?follow=0' : '/events');
  const headers: Record<string, string> = { Accept: 'text/event-stream' };
  let lostAt: number | undefined;
  while (!signal?.aborted) {
    let connectedAt = Infinity;
    try {
      const response = await send(address, route, { headers, patienceMs: SILENCE_MS, signal });
      connectedAt = performance.now();
      for await (const { id, data } of parseEvents(chunks(address, response))) {
        const event = JSON.parse(data) as RunEvent;
        lostAt = undefined;
        if (id !== undefined) {
          headers['Last-Event-ID'] = id;
        }
        yield event;
        if (event.type === 'end') {
          return;
        }
      }
      if (soFar) {
        return;
      }
      throw new Unreachable(address, 'the stream ended before the run');
    } catch (error) {
      if (signal?.aborted) {
        return;
      }
      // A connection that lasted was a recovery, even if the cell printed nothing meanwhile.
      if (lostAt === undefined || performance.now() - connectedAt > STEADY_MS) {
        lostAt = performance.now();
        if (error instanceof Unreachable) {
          onLost?.();
        }
      }
      const lostFor = performance.now() - lostAt;
      if (!(error instanceof Unreachable) || lostFor >= retryMs) {
        throw error;
      }
      await sleep(Math.min(50 + lostFor, 1000), undefined, { signal }).catch(() => undefined);
    }
  }
}
