/** Keeping the scripts under one path in step with a server. */

import { lstatSync } from 'node:fs';
import path from 'node:path';
import { mappedPath } from '../../client/connections/mapping';
import { MergeBaseStore } from '../../client/copies/base';
import { type Delivery, SAVES_CLIENT } from '../../client/copies/deliver';
import { wasCommitted } from '../../client/copies/git';
import type { Side } from '../../client/copies/merge';
import { makeFolder, revisionOf, writeAtomically } from '../../client/fs/files';
import { realPath } from '../../client/fs/paths';
import { getStatus } from '../../client/http/api';
import { getEntry, readFile } from '../../client/http/contents';
import { carry } from '../../client/project/carry';
import { statsOf } from '../../client/project/listing';
import { fileOf, lastSent, nameOf, noteSent } from '../../client/project/record';
import { locateOn, type Server, type Target } from '../../client/servers/locate';
import { BridgeError, type Status } from '../../protocol';
import { checkSize } from '../../script';
import { isTextPath } from '../../notebook/formats';
import { syncTo } from '../sync';
import { LocalFiles } from './local';
import { ServerFiles } from './server';

export interface Listener {
  note(this: void, text: string): void;
  done(file: string, step: Step): void;
  /** After `done`, if the local file is new or has been saved. */
  saved(file: string): void;
  /** The file is left alone until either copy changes again. */
  failed(file: string, error: BridgeError): void;
}

/** The errors that say nothing about a file, and may pass. */
const PASSING = ['no_server', 'no_host', 'timeout'];

export function isPassing(error: unknown): error is BridgeError {
  return error instanceof BridgeError && PASSING.includes(error.code);
}

export class Watcher {
  readonly local: LocalFiles;
  private readonly remote?: ServerFiles;
  /** The stamps of each file's two copies when they were last dealt with. */
  private readonly seen = new Map<string, { here?: string; there?: string }>();

  private notes: string[] = [];

  /** With no `server`, each file goes to the local server that `locate` gives. */
  constructor(
    private readonly root: string,
    private readonly isFolder: boolean,
    private readonly server: Server | null,
    private readonly listener: Listener,
    private readonly locate: (file: string) => Promise<Target>,
    private readonly prefer?: Side
  ) {
    this.local = new LocalFiles(root, isFolder);
    this.remote = server?.connection && new ServerFiles(server, root, isFolder, listener.note);
  }

  /** Deal with every change since the last pass. What a passing error cuts short comes up again. */
  async pass(signal: AbortSignal): Promise<void> {
    const status = this.remote && (await getStatus(this.server!));
    if (status && this.isFolder) await this.carryOthers(status);
    const theirs = status && (await this.remote.scan(this.serverPath(this.root), status));
    const ours = this.local.scan();
    let passing: BridgeError | undefined;
    for (const file of new Set([...ours.keys(), ...(theirs?.keys() ?? [])])) {
      const [here, there, last] = [ours.get(file), theirs?.get(file), this.seen.get(file)];
      if (here === null || signal.aborted || (last && last.here === here && last.there === there)) {
        continue;
      }
      try {
        // What was just deleted or renamed on the server is not put back until it is saved here.
        if (!(last && last.here === here && !there)) {
          await this.step(file, !!here, status);
          if (here && here !== last?.here) this.listener.saved(shown(file));
        }
      } catch (error) {
        if (!(error instanceof BridgeError) || error.code === 'no_server') {
          throw error;
        } else if (isPassing(error)) {
          // One frozen tab does not hold up the files that it does not have.
          passing = error;
          continue;
        }
        this.listener.failed(shown(file), error);
      }
      this.seen.set(file, { here, there });
    }
    if (passing) throw passing;
  }

  /** First, so that a script which has gone here has gone there before it could be fetched. */
  private async carryOthers(status: Status): Promise<void> {
    const [server, connection] = [this.server!, this.server!.connection!];
    const within = nameOf(connection, this.root);
    const skips = (name: string) =>
      (within !== null && !name.startsWith(`${within}/`)) ||
      (isTextPath(name) && !!statsOf(fileOf(connection, name)));
    const { sent, notes } = await carry({ server, status }, { skips });
    const step = { pushed: true, pulled: false, remarks: [] };
    for (const name of sent) this.listener.done(shown(fileOf(connection, name)), step);
    notes.filter(note => !this.notes.includes(note)).forEach(this.listener.note);
    this.notes = notes;
  }

  private async step(file: string, isHere: boolean, status?: Status): Promise<void> {
    const { server } = this;
    const name = shown(file);
    const target: Target = status
      ? { server: server!, status, path: this.serverPath(file), copy: 'mapped' }
      : await (server ? locateOn(server, file) : this.locate(name));
    const step = await (isHere ? exchange(name, target, this.prefer) : download(file, target));
    this.listener.done(name, step);
  }

  private serverPath(file: string): string {
    const connection = this.server!.connection!;
    return mappedPath(connection, file) ?? connection.dir;
  }
}

function shown(file: string): string {
  return path.relative('.', file);
}

export type Step = Pick<Delivery<unknown>, 'pushed' | 'pulled' | 'remarks'>;

async function exchange(file: string, target: Target, prefer?: Side): Promise<Step> {
  const delivery = await syncTo(target, file, { client: SAVES_CLIENT, pull: 'all', prefer });
  return target.copy ? delivery : { ...delivery, pushed: delivery.reply.open };
}

/** Copy a script that only the server has, unless it was once here, or belongs to another branch. */
async function download(file: string, { server, path: from }: Target): Promise<Step> {
  const bases = new MergeBaseStore(server, file, from);
  // A link may lead out of the folder, where the server has no say.
  const isFree = () =>
    realPath(path.resolve(file)) === path.resolve(file) &&
    !lstatSync(file, { throwIfNoEntry: false });
  const step = { pushed: false, pulled: false, remarks: [] };
  const connection = server.connection!;
  if (
    bases.base ||
    !isFree() ||
    lastSent(connection, file) ||
    wasCommitted(connection.folder, file)
  )
    return step;
  checkSize((await getEntry(server, from))?.size ?? 0, from);
  const bytes = await readFile(server, from);
  if (!bytes || !isFree()) return step;
  makeFolder(path.dirname(file));
  writeAtomically(file, bytes);
  bases.settle(bytes);
  noteSent(connection, file, revisionOf(bytes));
  return { ...step, pulled: true };
}
