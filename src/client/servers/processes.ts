/** What the operating system knows about a server's process. */

import { closeSync, openSync, readdirSync, readFileSync, readlinkSync, readSync } from 'node:fs';
import { programPath } from '../platform';

/** What a server wrote down about itself, and when. */
export interface Claim {
  pid: number;
  port: number;
  /** The path of its Unix socket, or empty. */
  sock: string;
  writtenMs: number;
}

const TCP_ROW_BYTES = 150;

/** Whether this is a process of the user's own that has not ended. */
export function isRunning(pid: number): boolean {
  try {
    process.kill(pid, 0);
    // A zombie takes signals too, and in a container nobody may ever collect it.
    return process.platform !== 'linux' || !isZombie(pid);
  } catch {
    return false;
  }
}

function isZombie(pid: number): boolean {
  try {
    return /\) Z [^)]*$/.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));
  } catch {
    return false;
  }
}

export function signalIfRunning(pid: number, signal: string): void {
  try {
    process.kill(pid, signal);
  } catch (error) {
    if (isRunning(pid)) throw error;
  }
}

/**
 * Whether the process that made the claim still serves. That its pid is in use proves little:
 * records outlive crashes and reboots, and by then the pid and the port may be anybody's.
 */
export async function isServing(claim: Claim): Promise<boolean> {
  if (!isRunning(claim.pid)) return false;
  if (process.platform === 'win32') return netstatShows(await output('netstat', ['-ano']), claim);
  try {
    return ownsListener(claim);
  } catch {
    // There is no /proc, or it is closed to us.
    return startedBefore(await output('ps', ['-o', 'etime=', '-p', `${claim.pid}`]), claim);
  }
}

function ownsListener({ pid, port, sock }: Claim): boolean {
  const held = new Set(readdirSync(`/proc/${pid}/fd`).map(fd => readDescriptor(pid, fd)));
  const owns = (inode: string) => held.has(`socket:[${inode}]`);
  if (sock) return hasRow(pid, 'unix', row => row.slice(7).join(' ') === sock && owns(row[6]));
  const suffix = `:${port.toString(16).toUpperCase().padStart(4, '0')}`;
  const listens = (row: string[]) => row[3] === '0A' && row[1].endsWith(suffix) && owns(row[9]);
  return ['tcp', 'tcp6'].some(table => hasRow(pid, table, listens));
}

/**
 * Reads a table of sockets no further than it must. Listeners come first, and to list what follows
 * them the kernel takes milliseconds, even if there is nothing.
 */
function hasRow(pid: number, table: string, wanted: (row: string[]) => boolean): boolean {
  let descriptor: number;
  try {
    descriptor = openSync(`/proc/${pid}/net/${table}`, 'r');
  } catch {
    return false; // The kernel lacks it, as with IPv6 turned off.
  }
  try {
    const piece = Buffer.alloc(TCP_ROW_BYTES);
    let rest = Buffer.alloc(0);
    for (let size; (size = readSync(descriptor, piece));) {
      rest = Buffer.concat([rest, piece.subarray(0, size)]);
      for (let end; (end = rest.indexOf('\n')) >= 0; rest = rest.subarray(end + 1)) {
        if (wanted(rest.toString('utf8', 0, end).trim().split(/ +/))) return true;
      }
    }
    return false;
  } finally {
    closeSync(descriptor);
  }
}

/** A listener has no remote port. The word for its state is translated, so it is not used. */
export function netstatShows(table: string, { pid, port }: Claim): boolean {
  return new RegExp(`^\\s*TCP\\s+\\S+:${port}\\s+\\S+:0\\s.*\\s${pid}\\s*$`, 'm').test(table);
}

/** A process older than the record is its author. `elapsed` is `[[days-]hours:]minutes:seconds`. */
export function startedBefore(elapsed: string, { writtenMs }: Claim): boolean {
  const match = /^(?:(?:(\d+)-)?(\d+):)?(\d+):(\d+)$/.exec(elapsed.trim());
  if (!match) return false;
  const [days, hours, minutes, seconds] = match.slice(1).map(part => Number(part ?? 0));
  const age = ((days * 24 + hours) * 60 + minutes) * 60 + seconds;
  // `ps` rounds down to whole seconds.
  return Date.now() - (age + 2) * 1000 <= writtenMs;
}

function readDescriptor(pid: number, fd: string): string {
  try {
    return readlinkSync(`/proc/${pid}/fd/${fd}`);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return '';
    throw error;
  }
}

async function output(program: string, args: string[]): Promise<string> {
  const { execFile } = await import('node:child_process');
  const options = { timeout: 10_000, maxBuffer: 64 << 20, windowsHide: true };
  return new Promise(resolve =>
    execFile(programPath(program), args, options, (_, text) => resolve(text))
  );
}
