/** The `jpserver-<pid>.json` files in which Jupyter servers announce themselves. */

import { readdirSync, readFileSync, statSync } from 'node:fs';
import path from 'node:path';
import { runtimeFolder } from '../fs/folders';
import { type Address, isLoopback } from '../http/address';
import { type Claim, isServing } from './processes';

export interface LocalServer extends Address, Claim {
  root: string;
}

/** A server that listens everywhere gives the machine's name, which may not resolve to it. */
const WILDCARDS: Record<string, string> = {
  '0.0.0.0': '127.0.0.1',
  '*': '127.0.0.1',
  localhost: 'localhost',
  '::': '[::1]'
};

/**
 * The running servers that are `wanted`. The record of a dead one never gets past here, so its
 * token cannot reach whatever has taken its port.
 */
export async function localServers(
  wanted: (server: LocalServer) => boolean = () => true
): Promise<LocalServer[]> {
  const servers = readRecords().filter(wanted);
  const serving = await Promise.all(servers.map(isServing));
  return servers.filter((_, index) => serving[index]);
}

/** Every record, of the living and the dead, newest first. */
function readRecords(): LocalServer[] {
  const folder = runtimeFolder();
  let names: string[];
  try {
    names = readdirSync(folder);
  } catch {
    return [];
  }
  return names
    .filter(name => /^jpserver-\d+\.json$/.test(name))
    .flatMap(name => readRecord(path.join(folder, name)) ?? [])
    .sort((a, b) => b.writtenMs - a.writtenMs);
}

/** Null for a file that is half written, damaged or gone. */
function readRecord(file: string): LocalServer | null {
  try {
    const record = JSON.parse(readFileSync(file, 'utf8')) as Record<string, unknown>;
    const { pid, port, sock, hostname, token, root_dir: root } = record;
    if (typeof pid !== 'number' || pid <= 0 || typeof root !== 'string') return null;
    const url = new URL(String(record.url));
    if (!sock) url.hostname = WILDCARDS[String(hostname)] ?? url.hostname;
    return {
      url: url.href.replace(/\/*$/, '/'),
      token: typeof token === 'string' ? token : '',
      trusted: isLoopback(url),
      root,
      pid,
      port: Number(port),
      sock: typeof sock === 'string' ? sock : '',
      writtenMs: statSync(file).mtimeMs
    };
  } catch {
    return null;
  }
}
