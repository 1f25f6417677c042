/** Noticing saves on the server, by asking its contents API. */

import path from 'node:path';
import { sift } from '../../client/copies/scripts';
import { joinServerPath } from '../../client/fs/paths';
import { openPaths } from '../../client/http/api';
import { type Entry, getEntry, listFolder } from '../../client/http/contents';
import type { Server } from '../../client/servers/locate';
import type { Status } from '../../protocol';

const LIST_MS = 3000;
/** Listing takes up no more than one part in this many of the server's time. */
const LIST_SHARE = 10;
/** Links can make a tree endless. */
const MAX_FOLDERS = 2000;
/** A name that this machine would read as more than a name. */
const UNSAFE = process.platform === 'win32' ? /[\\/:\0]/ : /[/\0]/;

export class ServerFiles {
  /** By local path: the server's path, and a stamp that changes whenever the file there does. */
  private files = new Map<string, { path: string; stamp: string }>();
  private listAt = 0;
  private warned = false;

  constructor(
    private readonly server: Server,
    private readonly root: string,
    private readonly isFolder: boolean,
    private readonly onNote: (text: string) => void
  ) {}

  /**
   * The stamps of the scripts under `dir`, the root's counterpart. Open notebooks, which are what
   * the page saves, are looked at every time, and the whole tree now and then.
   */
  async scan(dir: string, status: Status): Promise<Map<string, string>> {
    const began = performance.now();
    if (!this.isFolder) {
      await this.refresh(this.root, dir);
    } else if (began >= this.listAt) {
      await this.list(dir);
      this.listAt = began + Math.max(LIST_MS, LIST_SHARE * (performance.now() - began));
    } else {
      const open = new Set(openPaths(status));
      const shown = [...this.files].filter(([, { path }]) => open.has(path));
      await Promise.all(shown.map(([file, { path }]) => this.refresh(file, path)));
    }
    return new Map([...this.files].map(([file, { stamp }]) => [file, stamp]));
  }

  private async refresh(file: string, serverPath: string): Promise<void> {
    const entry = await getEntry(this.server, serverPath);
    if (entry && entry.type !== 'directory') {
      this.files.set(file, { path: serverPath, stamp: stampOf(entry) });
    } else {
      this.files.delete(file);
    }
  }

  private async list(dir: string): Promise<void> {
    const files: typeof this.files = new Map();
    const queue = [{ here: this.root, there: dir }];
    for (const { here, there } of queue) {
      const entries = (await listFolder(this.server, there))
        .filter(({ name }) => !UNSAFE.test(name))
        .map(entry => ({ ...entry, isFolder: entry.type === 'directory' }));
      for (const entry of sift(entries)) {
        const [file, serverPath] = [path.join(here, entry.name), joinServerPath(there, entry.name)];
        if (!entry.isFolder) {
          files.set(file, { path: serverPath, stamp: stampOf(entry) });
        } else if (queue.length < MAX_FOLDERS) {
          queue.push({ here: file, there: serverPath });
        } else if (!this.warned) {
          this.warned = true;
          this.onNote(
            `Only the server's first ${MAX_FOLDERS} folders are watched. Name a smaller one.`
          );
        }
      }
    }
    this.files = files;
  }
}

function stampOf({ last_modified, size }: Entry): string {
  return `${last_modified} ${size}`;
}
