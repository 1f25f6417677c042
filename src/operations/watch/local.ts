/** Noticing saves on this machine. */

import { type FSWatcher, statSync, watch } from 'node:fs';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { localScripts } from '../../client/copies/scripts';
import { isTextPath } from '../../notebook/formats';

/** How long a file must stay the same to count as saved: an editor may empty it first. */
const STEADY_MS = 50;
const STEADY_EMPTY_MS = 1500;

/** File events only cut the wait for the next scan short, so nothing depends on their arriving. */
export class LocalFiles {
  private readonly watchers = new Map<string, FSWatcher>();
  private readonly known = new Map<string, { stamp: string; steadyAt: number }>();
  private stirred = new AbortController();
  /** Whether the last scan left out a file that may still be being written. */
  unsteady = false;

  constructor(
    private readonly root: string,
    private readonly isFolder: boolean
  ) {}

  /** For each file, a stamp that changes whenever it does; null while it is not steady. */
  scan(): Map<string, string | null> {
    this.stirred = new AbortController();
    const folders = new Set(this.isFolder ? [] : [path.dirname(this.root)]);
    const files = this.isFolder
      ? [...localScripts(this.root, at => !!folders.add(at))]
      : [this.root];
    this.watchOnly(folders);
    const stamps = new Map<string, string | null>();
    const now = performance.now();
    for (const file of files) {
      const stats = stat(file);
      if (stats) {
        const stamp = `${stats.ino} ${stats.size} ${stats.mtimeMs} ${stats.ctimeMs}`;
        let known = this.known.get(file);
        if (known?.stamp !== stamp) {
          const steadyAt = now + (known && !stats.size ? STEADY_EMPTY_MS : STEADY_MS);
          this.known.set(file, (known = { stamp, steadyAt }));
        }
        stamps.set(file, now >= known.steadyAt ? stamp : null);
      }
    }
    this.unsteady = [...stamps.values()].includes(null);
    return stamps;
  }

  /** Resolves when the next scan is due: after `limitMs` at the latest. */
  async next(limitMs: number): Promise<void> {
    await sleep(STEADY_MS);
    if (!this.unsteady) {
      await sleep(limitMs, undefined, { signal: this.stirred.signal }).catch(() => undefined);
    }
  }

  close(): void {
    this.watchOnly(new Set());
    this.stirred.abort();
  }

  private watchOnly(folders: Set<string>): void {
    for (const [folder, watcher] of this.watchers) {
      if (!folders.delete(folder)) {
        watcher.close();
        this.watchers.delete(folder);
      }
    }
    const stir = () => this.stirred.abort();
    // A log that a cell keeps writing is no reason to look.
    const onChange = (_: unknown, name: string | null) =>
      (!name || !path.extname(name) || isTextPath(name)) && stir();
    for (const folder of folders) {
      try {
        this.watchers.set(folder, watch(folder, onChange).on('error', stir));
      } catch {
        // The system is out of watches, or this file system has none.
      }
    }
  }
}

function stat(file: string) {
  try {
    return statSync(file);
  } catch {
    return null;
  }
}
