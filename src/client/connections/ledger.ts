/** The last synced version of a file: the base against which both sides' changes are merged. */

import path from 'node:path';
import { BridgeError } from '../../protocol';
import { digest, revisionOf } from '../digest';
import type { Server } from '../locate';
import { realPath } from '../paths';
import { mappedPath } from './mapping';
import { privatePath, readPrivate, writePrivate, writePrivateBytes } from './private';
import { connectionPath } from './store';

interface Stored {
  /** In base64: the local file when the server last had all of its changes. */
  base: string | null;
  /** A write whose outcome is not known: `base` is the new base if the server has `revision`. */
  pending?: { base: string; revision: string };
}

/**
 * One file's entry, as it was when this object was made. `run` and `watch` may work on a file at
 * once, so a change is dropped if another process has changed the base meanwhile.
 */
export class Ledger {
  private readonly record: string;
  private stored: Stored;

  constructor(
    { connection, url }: Server,
    private readonly file: string,
    serverPath: string
  ) {
    // A mapped file stays the same file if a server with another root takes over.
    const guess = connection && mappedPath(connection, file) ? '' : serverPath;
    const name = `${digest(`${realPath(path.resolve(file))}\n${guess}`)}.json`;
    this.record = connection
      ? connectionPath(connection.folder, 'synced', name)
      : privatePath('servers', digest(url), name);
    this.stored = this.read();
  }

  /** Null if the file was never synced. */
  get base(): Buffer | null {
    return this.stored.base === null ? null : Buffer.from(this.stored.base, 'base64');
  }

  get superseded(): boolean {
    return this.read().base !== this.stored.base;
  }

  /** Note, before it is sent, that `sent` holds all of `local`: the reply may never come. */
  propose(local: Buffer, sent: Buffer): void {
    const pending = { base: local.toString('base64'), revision: revisionOf(sent) };
    if (pending.base !== this.stored.base) {
      this.write({ base: this.stored.base, pending });
    }
  }

  /** Learn from the server's copy whether an unanswered write had arrived. */
  observe(theirs: Buffer | null): void {
    const { pending } = this.stored;
    if (theirs && pending?.revision === revisionOf(theirs)) {
      this.write({ base: pending.base });
    }
  }

  get unsettled(): boolean {
    return !!this.stored.pending;
  }

  settle(local: Buffer): void {
    const base = local.toString('base64');
    if (base !== this.stored.base || this.unsettled) {
      this.write({ base });
    }
  }

  /** Keep a version where the user can get at it, even after `disconnect`. Returns its path. */
  keep(bytes: Buffer): string {
    const file = privatePath('copies', revisionOf(bytes).slice(0, 16), path.basename(this.file));
    writePrivateBytes(file, bytes);
    return file;
  }

  private read(): Stored {
    try {
      const isValid = ({ base }: Partial<Stored>) => base === null || typeof base === 'string';
      return readPrivate(this.record, isValid) ?? { base: null };
    } catch (error) {
      // Without a base nothing is overwritten, so a bad record costs a question at worst.
      if (error instanceof BridgeError) {
        return { base: null };
      }
      throw error;
    }
  }

  private write(stored: Stored): void {
    if (!this.superseded) {
      writePrivate(this.record, stored);
      this.stored = stored;
    }
  }
}
