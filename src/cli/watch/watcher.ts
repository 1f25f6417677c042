/** Keeping the scripts under one path in step with a server. */

import path from 'node:path';
import { getStatus } from '../../client/api';
import { mappedPath } from '../../client/connections/mapping';
import { locateOn, type Server, type Target } from '../../client/locate';
import { BridgeError, type Status } from '../../protocol';
import type { Side } from '../../client/copies/merge';
import { LocalFiles } from './local';
import { ServerFiles } from './server';
import { download, exchange, type Step } from './step';

export interface Listener {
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

  /** With no `server`, each file goes to the local server that `locate` gives. */
  constructor(
    private readonly root: string,
    isFolder: boolean,
    private readonly server: Server | null,
    private readonly listener: Listener,
    private readonly locate: (file: string) => Promise<Target>,
    private readonly prefer?: Side
  ) {
    this.local = new LocalFiles(root, isFolder);
    this.remote = server?.connection && new ServerFiles(server, root, isFolder);
  }

  /** Deal with every change since the last pass. What a passing error cuts short comes up again. */
  async pass(signal: AbortSignal): Promise<void> {
    const status = this.remote && (await getStatus(this.server!));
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
          if (here && here !== last?.here) {
            this.listener.saved(shown(file));
          }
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
    if (passing) {
      throw passing;
    }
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
