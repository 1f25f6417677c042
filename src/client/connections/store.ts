/**
 * Which folders are tied to which servers. Nothing is ever read from the folder itself, so a
 * repository that somebody else wrote has no say in where a token goes.
 */

import * as fs from 'node:fs';
import { existsSync, readdirSync, rmSync } from 'node:fs';
import path from 'node:path';
import { BridgeError } from '../../protocol';
import { digest } from '../fs/files';
import { configFolder } from '../fs/folders';
import { absolutePath, realPath } from '../fs/paths';
import type { Address } from '../http/address';
import { replaceFile } from '../platform';

export interface Connection extends Pick<Address, 'url' | 'token' | 'cookie' | 'ca' | 'hub'> {
  /** The folder on this machine, with links resolved. */
  folder: string;
  /** Its counterpart, as a path from the server's root. */
  dir: string;
  ssh?: SshRoute;
}

export interface SshRoute {
  /** Empty for a container on this machine. */
  host: string;
  /** The remote folder, as the user gave it. */
  dir: string;
  /** The program to run in place of `ssh`. */
  program?: string;
  /** The file for `ssh -F`. */
  config?: string;
  python?: string;
  /** The command that leads from the host into a container. */
  via?: string;
  /** The options for `sbatch`, if the server is a job. */
  slurm?: string;
  /** The name by which the remote machine counts this connection among a server's users. */
  id: string;
  /** The secret by which commands and the tunnel's supervisor know each other. */
  key: string;
}

export type SshConnection = Connection & { ssh: SshRoute };

const FILE = 'connection.json';

/** Where all that belongs to the connection of this folder is kept. */
export function connectionPath(folder: string, ...parts: string[]): string {
  return privatePath('connections', digest(folder), ...parts);
}

/** The nearest connected folder that is or holds `file`, whether or not its record is usable. */
export function connectedFolder(file: string): string | null {
  if (!existsSync(privatePath('connections'))) return null;
  const absolute = absolutePath(file);
  for (const start of [realPath(absolute), absolute]) {
    for (let head = start, last = ''; head !== last; last = head, head = path.dirname(head)) {
      const folder = realPath(head);
      if (existsSync(connectionPath(folder, FILE))) return folder;
    }
  }
  return null;
}

export function connectionFor(file: string): Connection | null {
  const folder = connectedFolder(file);
  return folder === null ? null : readConnection(folder);
}

export function readConnection(folder: string): Connection | null {
  return read(connectionPath(folder, FILE));
}

/** Null also for a record that cannot be used, for the commands that replace or remove it. */
export function usableConnection(folder: string): Connection | null {
  return listConnections().connections.find(other => other.folder === folder) ?? null;
}

/** Every connection, and what is wrong with the records that cannot be used. */
export function listConnections(): { connections: Connection[]; faults: BridgeError[] } {
  const all = privatePath('connections');
  const connections: Connection[] = [];
  const faults: BridgeError[] = [];
  for (const entry of existsSync(all) ? readdirSync(all, { withFileTypes: true }) : []) {
    try {
      const connection = entry.isDirectory() && read(path.join(all, entry.name, FILE));
      if (connection) connections.push(connection);
    } catch (error) {
      if (!(error instanceof BridgeError)) throw error;
      faults.push(error);
    }
  }
  return { connections: connections.sort((a, b) => a.folder.localeCompare(b.folder)), faults };
}

export function saveConnection(connection: Connection): void {
  writePrivate(connectionPath(connection.folder, FILE), connection);
}

/** Forget the connection, its secrets and what was synced through it. */
export function removeConnection(folder: string): void {
  rmSync(connectionPath(folder), { recursive: true, force: true, maxRetries: 5 });
}

export function isSsh(connection: Connection): connection is SshConnection {
  return !!connection.ssh;
}

/** The machine or container, as messages name it. */
export function placeOf({ host, via }: Pick<SshRoute, 'host' | 'via'>): string {
  return via ? `${host ? `${host}, via ` : ''}\`${via}\`` : host;
}

function read(file: string): Connection | null {
  return readPrivate<Connection>(file, ({ folder, dir, url, token, ssh }) => {
    const route = ssh ? [ssh.host, ssh.dir, ssh.id, ssh.key] : [];
    const fields = [folder, dir, url, token, ...route];
    return fields.every(field => typeof field === 'string') && URL.canParse(url!);
  });
}

const VERSION = 1;

export function privatePath(...parts: string[]): string {
  return path.join(configFolder(), 'jupyter-bridge', ...parts);
}

/** Null if there is no such file. Throws if it cannot be trusted or understood. */
export function readPrivate<T>(file: string, isValid: (value: Partial<T>) => boolean): T | null {
  const stats = fs.statSync(file, { throwIfNoEntry: false });
  if (!stats) return null;
  // Windows has no modes; there the user's profile folder is private.
  if (process.getuid && (stats.uid !== process.getuid() || stats.mode & 0o077)) {
    const hint = 'If you trust what it holds, run `chmod 600` on it. Otherwise delete it.';
    throw new BridgeError('unauthorized', `${file} is not private to you.`, hint);
  }
  const value = parse(fs.readFileSync(file, 'utf8'));
  if (Number(value?.version) > VERSION) {
    const message = `${file} was written by a newer Jupyter Bridge.`;
    throw new BridgeError('bad_request', message, 'Upgrade Jupyter Bridge, or delete the file.');
  }
  if (value?.version !== VERSION || !isValid(value as Partial<T>)) {
    throw new BridgeError('bad_request', `${file} is damaged.`, 'Delete it, and connect again.');
  }
  return value as T;
}

export function writePrivate(file: string, value: object): void {
  writePrivateBytes(file, `${JSON.stringify({ ...value, version: VERSION }, null, 2)}\n`);
}

/** In one step, so that a reader never sees half of it. */
export function writePrivateBytes(file: string, data: Uint8Array | string): void {
  const temporary = `${file}.${process.pid}.tmp`;
  try {
    if (fs.mkdirSync(path.dirname(file), { recursive: true, mode: 0o700 })) {
      // People keep their Jupyter configuration in a repository of dotfiles.
      fs.writeFileSync(privatePath('.gitignore'), '*\n', { mode: 0o600 });
    }
    fs.writeFileSync(temporary, data, { mode: 0o600, flush: true });
    replaceFile(temporary, file);
  } catch (error) {
    if (fs.existsSync(temporary)) fs.rmSync(temporary);
    const { code } = error as NodeJS.ErrnoException;
    throw new BridgeError(
      code === 'ENOSPC' || code === 'EDQUOT' ? 'disk_full' : 'read_only',
      `Cannot write ${file} (${code}).`,
      'Make room or allow it, or set JUPYTER_CONFIG_DIR to a folder of yours.'
    );
  }
}

function parse(text: string): { version?: unknown } | null {
  try {
    return JSON.parse(text) as object | null;
  } catch {
    // The parser's message would quote the text, secrets included.
    return null;
  }
}
