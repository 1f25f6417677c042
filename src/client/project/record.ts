/**
 * What a folder's server has been given. It outlasts `disconnect`, since the files on the server
 * do, and it holds no content.
 */

import type { Stats } from 'node:fs';
import path from 'node:path';
import { BridgeError, type Fingerprint } from '../../protocol';
import { type Connection, privatePath, readPrivate, writePrivate } from '../connections/store';
import { digest } from '../fs/files';
import { absolutePath, pathUnder } from '../fs/paths';

export interface Entry {
  /** Changes whenever the local file does. */
  stamp?: string;
  /** Of the local file at `stamp`. A file that stays here has none. */
  print?: Fingerprint;
  /** It was read so soon after a write that another could have left the same stamp. */
  doubtful?: boolean;
  /** What the server's list has for it. */
  asked?: Fingerprint;
  /** The SHA-256 of the last version that both sides had, which may be replaced or removed. */
  sent?: string;
  /** It came or went by `push` or `pull`, and so is never removed there. */
  byHand?: boolean;
  /** The two sides' fingerprints when their difference was last dealt with. */
  settled?: string;
  /** Why the server still lacks it. Each run repeats that. */
  trouble?: string;
}

export interface ProjectRecord {
  /** Names the server's list. */
  token?: string;
  /** Whether the folder has been listed before. */
  listed?: boolean;
  /** By path from the folder. */
  files: Map<string, Entry>;
}

type Stored = Omit<ProjectRecord, 'files'> & { files: [string, Entry][] };

function recordPath({ folder, dir, ssh }: Connection): string {
  const place = ssh ? [ssh.host, ssh.dir, ssh.via] : [dir];
  return privatePath('projects', `${digest(JSON.stringify([folder, ...place]))}.json`);
}

export function readRecord(connection: Connection): ProjectRecord {
  try {
    const stored = readPrivate<Stored>(recordPath(connection), ({ files }) => Array.isArray(files));
    return { ...stored, files: new Map(stored?.files) };
  } catch (error) {
    // With no record, nothing is replaced or removed that git does not have.
    if (error instanceof BridgeError) return { files: new Map() };
    throw error;
  }
}

export function saveRecord(connection: Connection, record: ProjectRecord): void {
  writePrivate(recordPath(connection), { ...record, files: [...record.files] });
}

/** Null for a file outside the folder. */
export function nameOf({ folder }: Connection, file: string): string | null {
  return pathUnder(folder, absolutePath(file));
}

export function fileOf({ folder }: Connection, name: string): string {
  return path.join(folder, name);
}

export function stampOf({ ino, size, mtimeMs, ctimeMs }: Stats): string {
  return `${ino} ${size} ${mtimeMs} ${ctimeMs}`;
}

export function lastSent(connection: Connection | undefined, file: string): string | undefined {
  return connection && readRecord(connection).files.get(nameOf(connection, file) ?? '')?.sent;
}

export function noteSent(connection: Connection, file: string, sent: string): void {
  const [record, name] = [readRecord(connection), nameOf(connection, file)];
  if (name === null || record.files.get(name)?.sent === sent) return;
  record.files.set(name, { ...record.files.get(name), sent });
  saveRecord(connection, record);
}
