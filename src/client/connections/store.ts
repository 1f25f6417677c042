/**
 * Which folders are tied to which servers. Nothing is ever read from the folder itself, so a
 * repository that somebody else wrote has no say in where a token goes.
 */

import { existsSync, readdirSync, rmSync } from 'node:fs';
import path from 'node:path';
import { BridgeError } from '../../protocol';
import type { Address } from '../address';
import { digest } from '../digest';
import { absolutePath, realPath } from '../paths';
import { privatePath, readPrivate, writePrivate } from './private';

export interface Connection extends Pick<Address, 'url' | 'token' | 'cookie' | 'ca' | 'hub'> {
  /** The folder on this machine, with links resolved. */
  folder: string;
  /** Its counterpart, as a path from the server's root. */
  dir: string;
  ssh?: SshRoute;
}

export interface SshRoute {
  host: string;
  /** The remote folder, as the user gave it. */
  dir: string;
  /** The program to run in place of `ssh`. */
  program?: string;
  /** The file for `ssh -F`. */
  config?: string;
  python?: string;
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
  if (!existsSync(privatePath('connections'))) {
    return null;
  }
  const absolute = absolutePath(file);
  for (const start of [realPath(absolute), absolute]) {
    for (let head = start, last = ''; head !== last; last = head, head = path.dirname(head)) {
      const folder = realPath(head);
      if (existsSync(connectionPath(folder, FILE))) {
        return folder;
      }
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
      if (connection) {
        connections.push(connection);
      }
    } catch (error) {
      if (!(error instanceof BridgeError)) {
        throw error;
      }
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

function read(file: string): Connection | null {
  return readPrivate<Connection>(file, ({ folder, dir, url, token, ssh }) => {
    const route = ssh ? [ssh.host, ssh.dir, ssh.id, ssh.key] : [];
    const fields = [folder, dir, url, token, ...route];
    return fields.every(field => typeof field === 'string') && URL.canParse(url!);
  });
}
