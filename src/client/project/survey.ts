/** Bringing a project's record up to date with its folder. */

import { readFileSync, type Stats } from 'node:fs';
import path from 'node:path';
import ignore from 'ignore';
import type { Connection } from '../connections/store';
import { revisionOf } from '../fs/files';
import { isHidden } from '../fs/paths';
import { isPrivateKey, MAX_FILES, projectFiles, statsOf } from './listing';
import { type Entry, fileOf, nameOf, type ProjectRecord, readRecord, stampOf } from './record';
import { travelSettings } from './settings';

/** Each follows "Not sent to the server". */
export const REASONS = {
  hidden: 'as hidden files stay here',
  key: 'as private keys stay here',
  link: 'as links are not followed',
  excluded: 'as the setting `exclude` says',
  unreadable: 'as it cannot be read',
  large: 'as it is over the limit (max-upload-mib)',
  much: 'as that would be too much at once',
  both: 'as its copy there has changes of its own',
  unable: 'which is too old, or has no disk, to take more than scripts'
};

/** The coarsest times that file systems keep. */
const GRAIN_MS = 2000;

export interface Survey {
  /** The files that are there now. */
  files: Map<string, Stats>;
  /** Those that are other than at the last survey. At the first, none is. */
  changed: Set<string>;
  /** Of those, the ones that stay here, and why. */
  home: Map<string, string>;
  isCut: boolean;
}

export async function survey(
  connection: Connection,
  record: ProjectRecord,
  skips: (name: string) => boolean
): Promise<Survey> {
  const { exclude, maxBytes } = travelSettings(connection.folder);
  const [files, excluded] = [projectFiles(connection.folder), ignore().add(exclude)];
  const found: Survey = {
    files,
    changed: new Set(),
    home: new Map(),
    isCut: files.size > MAX_FILES
  };
  for (const [name, stats] of files) {
    if (skips(name)) continue;
    const entry = record.files.get(name) ?? {};
    record.files.set(name, entry);
    const [old, stamp] = [{ ...entry }, stampOf(stats)];
    let reason = reasonByName(name, stats) ?? (excluded.ignores(name) ? REASONS.excluded : null);
    if (!reason && stats.size > maxBytes) entry.print = stats.size;
    else if (!reason && (stamp !== old.stamp || old.doubtful || typeof old.print !== 'string'))
      reason = read(fileOf(connection, name), stats, entry);
    if (reason) entry.print = entry.trouble = undefined;
    entry.stamp = stamp;
    const isChanged =
      typeof entry.print === 'string' ? entry.print !== old.print : stamp !== old.stamp;
    if (!isChanged || !record.listed) continue;
    found.changed.add(name);
    if (reason) found.home.set(name, reason);
    // Its size, which is all that is compared, may be the same.
    else if (typeof entry.print === 'number' && old.stamp) entry.trouble = REASONS.large;
  }
  record.listed = true;
  return found;
}

function reasonByName(name: string, stats: Stats): string | null {
  if (isHidden(name)) return REASONS.hidden;
  if (stats.isSymbolicLink()) return REASONS.link;
  return isPrivateKey(name) ? REASONS.key : ignore.isPathValid(name) ? null : REASONS.unreadable;
}

function read(file: string, stats: Stats, entry: Entry): string | null {
  try {
    const bytes = readFileSync(file);
    entry.print = revisionOf(bytes);
    entry.doubtful = Date.now() - stats.ctimeMs < GRAIN_MS || undefined;
    return isPrivateKey('', bytes) ? REASONS.key : null;
  } catch {
    return REASONS.unreadable;
  }
}

/** Of the `uses` of a script's cells, those whose file has been edited here and is yet to go up. */
export function editedHere(connection: Connection, script: string, uses: string[]): string[] {
  const { files } = readRecord(connection);
  return uses.filter(use => {
    const stamp = use.slice(0, use.indexOf(' '));
    const file = path.resolve(path.dirname(script), use.slice(stamp.length + 1));
    const entry = files.get(nameOf(connection, file) ?? '');
    if (typeof entry?.asked !== 'string' || stamp.includes('@')) return false;
    const stats = statsOf(file);
    if (!stats) return !entry.byHand;
    const now: Entry = {};
    read(file, stats, now);
    return now.print !== entry.asked && !String(now.print).startsWith(stamp);
  });
}
