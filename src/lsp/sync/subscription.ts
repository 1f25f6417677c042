/** Staying in touch with whichever server has a file. This starts no server, host or tunnel. */

import { setTimeout as sleep } from 'node:timers/promises';
import { isSsh, placeOf } from '../../client/connections/store';
import { DeltaSender } from '../../client/http/deltas';
import { notebookEvents } from '../../client/http/events';
import {
  chosenServer,
  discover,
  locateLocally,
  locateOn,
  type Server,
  type Target
} from '../../client/servers/locate';
import { askRunning } from '../../client/ssh/ask';
import { BridgeError, type HostKind, type NotebookEvent } from '../../protocol';
import type { Connection } from '../extensions';

interface SubscriptionListener {
  /** The first after each connection is `attached`. */
  event(event: NotebookEvent, isFirst: boolean): void;
  /** The connection has ended. With `error`, a new one could not be made. */
  down(error?: unknown): void;
}

/** Looking for a local server only reads a folder. Asking a remote one is spaced out more. */
const RETRY_MS = { first: 200, local: 1000, remote: 10_000 };
const REVIEW_MS = 3000;

export class EventSubscription {
  /** Null while no server answers. */
  target: Target | null = null;
  /** For the commands that carry the file's text. */
  readonly sender = new DeltaSender();
  private hosts: HostKind[] = [];
  private attempt = new AbortController();
  private closed = false;

  constructor(
    readonly file: string,
    /** The server that the user named, if any. */
    readonly url: string | undefined,
    private readonly client: string,
    private readonly listener: SubscriptionListener
  ) {
    void this.keep();
  }

  /** The target, if a host has the notebook open there. */
  get hosted(): Target | null {
    return this.hosts.length ? this.target : null;
  }

  get connection(): Connection {
    if (!this.target) return 'no_server';
    if (!this.hosts.length) return 'closed';
    return this.hosts.includes('tab') ? 'page' : 'headless';
  }

  /** Look for the server now, rather than at the next turn. */
  hurry(): void {
    if (!this.target) this.reconnect();
  }

  reconnect(): void {
    this.attempt.abort();
  }

  close(): void {
    this.closed = true;
    this.attempt.abort();
  }

  private async keep(): Promise<void> {
    let delay = RETRY_MS.first;
    while (!this.closed) {
      const { signal } = (this.attempt = new AbortController());
      let chosen: Server | null = null;
      try {
        chosen = await chosenServer(this.file, this.url);
        await this.listen(await this.find(chosen), chosen, signal);
      } catch (error) {
        // A proxy may cut a stream at any time: only a failure to connect again is news.
        const expected = !!this.target || signal.aborted;
        const limit = chosen ? RETRY_MS.remote : RETRY_MS.local;
        delay = expected ? RETRY_MS.first : Math.min(delay * 1.5, limit);
        [this.target, this.hosts] = [null, []];
        if (!this.closed) this.listener.down(expected ? undefined : error);
      }
      await sleep(delay, undefined, { signal }).catch(() => undefined);
    }
  }

  private async find(chosen: Server | null): Promise<Target> {
    const connection = chosen?.connection;
    // A request would log in again, perhaps with a prompt, only because a file was opened.
    if (connection && isSsh(connection) && !(await askRunning(connection, 'ping'))?.result) {
      const message = `The tunnel to ${placeOf(connection.ssh)} is not running.`;
      throw new BridgeError('no_server', message, 'Running a cell opens it again.');
    }
    return chosen ? locateOn(chosen, this.file) : locateLocally(this.file);
  }

  private async listen(target: Target, chosen: Server | null, signal: AbortSignal): Promise<void> {
    const review = async (): Promise<void> => {
      if ((await this.hasMoved(target, chosen).catch(() => false)) && this.target === target) {
        this.reconnect();
      }
    };
    const timer = setInterval(review, REVIEW_MS);
    try {
      for await (const event of notebookEvents(target.server, target.path, this.client, signal)) {
        const isFirst = !this.target;
        this.target = target;
        if (event.type === 'attached') this.hosts = event.hosts.map(({ kind }) => kind);
        this.listener.event(event, isFirst);
      }
    } finally {
      clearInterval(timer);
    }
  }

  /** The user may connect or disconnect the folder, or open the file on another local server. */
  private async hasMoved(target: Target, chosen: Server | null): Promise<boolean> {
    const now = await chosenServer(this.file, this.url);
    if (now || chosen) {
      return now?.url !== chosen?.url || now?.connection?.dir !== chosen?.connection?.dir;
    }
    if (this.hosts.length || (await discover()).length < 2) return false;
    const best = await locateLocally(this.file);
    return best.server.url !== target.server.url || best.path !== target.path;
  }
}
