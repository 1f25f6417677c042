/** The last synced version of a file: the base against which both sides' changes are merged. */

import path from 'node:path';
import { BridgeError } from '../../protocol';
import { mappedPath } from '../connections/mapping';
import {
  connectionPath,
  privatePath,
  readPrivate,
  writePrivate,
  writePrivateBytes
} from '../connections/store';
import { digest, revisionOf } from '../fs/files';
import { realPath } from '../fs/paths';
import type { Server } from '../servers/locate';
import type { Work } from './work';

/** Who wrote which lines. A record of the first release lacks it, as does a file never changed. */
export interface Authorship {
  /** What the user did, on this machine or in the page. */
  user: Work;
  /** What came down from the server. */
  received: Work;
}

interface Stored {
  authorship?: Authorship;
  /** In base64: the server's copy as the last sync left it, if that is not `base`. */
  theirs?: string;
  /** In base64: the local file when the server last had all of its changes. */
  base: string | null;
  /** A write whose outcome is not known: `base` is the new base if the server has `revision`. */
  pending?: { base: string; revision: string };
}

/**
 * One file's entry, as it was when this object was made. `run` and `watch` may work on a file at
 * once, so a change is dropped if another process has changed the base meanwhile.
 */
export class MergeBaseStore {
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

  /** The server's copy as the last sync left it. */
  get theirs(): Buffer | null {
    return this.stored.theirs === undefined ? this.base : Buffer.from(this.stored.theirs, 'base64');
  }

  get authorship(): Authorship | undefined {
    return this.stored.authorship;
  }

  get superseded(): boolean {
    return this.read().base !== this.stored.base;
  }

  /** Note, before it is sent, that `sent` holds all of `local`: the reply may never come. */
  propose(local: Buffer, sent: Buffer, authorship = this.authorship): void {
    const pending = { base: local.toString('base64'), revision: revisionOf(sent) };
    if (pending.base !== this.stored.base) this.write({ ...this.stored, authorship, pending });
  }

  /** Learn from the server's copy whether an unanswered write had arrived. */
  observe(theirs: Buffer | null): void {
    const { pending } = this.stored;
    if (theirs && pending?.revision === revisionOf(theirs)) {
      this.settle(Buffer.from(pending.base, 'base64'), theirs);
    }
  }

  get unsettled(): boolean {
    return !!this.stored.pending;
  }

  /** Note that the server's copy, `theirs`, has all the changes of `local`. */
  settle(local: Buffer, theirs = local, authorship = this.authorship): void {
    if (this.unsettled || !this.base?.equals(local) || !this.theirs?.equals(theirs)) {
      const other = theirs.equals(local) ? undefined : theirs.toString('base64');
      this.write({ base: local.toString('base64'), theirs: other, authorship });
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
      if (error instanceof BridgeError) return { base: null };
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
