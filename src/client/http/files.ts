/** Moving whole files of any size to and from the server. */

import { createHash, randomBytes } from 'node:crypto';
import { open } from 'node:fs/promises';
import {
  API_PREFIX,
  type CompareReply,
  type CompareRequest,
  type ListReply,
  type UploadReply
} from '../../protocol';
import { explainFileError } from '../fs/files';
import type { Address } from './address';
import { call, send, Unreachable } from './request';

const PART_BYTES = 4 << 20;
/** The server may have to read gigabytes before it answers. */
const READING_MS = 3_600_000;

export interface UploadOptions {
  /** The SHA-256 of the version that may be replaced. */
  over?: string;
  /** Replace any other too, and keep a copy of it. With `force`, even if no copy can be kept. */
  keep?: boolean;
  force?: boolean;
  onBytes?(count: number): void;
}

function fileRoute(path: string, query: Record<string, string | boolean | undefined> = {}): string {
  const given = Object.entries({ path, ...query }).flatMap(([name, value]): [string, string][] =>
    value ? [[name, String(value)]] : []
  );
  return `${API_PREFIX}file?${new URLSearchParams(given).toString()}`;
}

export function compareFiles(address: Address, body: CompareRequest): Promise<CompareReply> {
  return call(address, `${API_PREFIX}compare`, { body, patienceMs: READING_MS });
}

export function listFiles(address: Address, path: string): Promise<ListReply> {
  return call(address, fileRoute(path, { list: true }), { patienceMs: READING_MS });
}

/** The server's file changes only once all of this one has arrived. */
export async function upload(
  address: Address,
  file: string,
  path: string,
  { onBytes, ...options }: UploadOptions
): Promise<UploadReply> {
  const unreadable = (error: unknown) =>
    Promise.reject(explainFileError(error, 'read', file) as Error);
  const [handle, hash] = [await open(file).catch(unreadable), createHash('sha256')];
  try {
    const [{ size, mode }, upload] = [await handle.stat(), randomBytes(8).toString('hex')];
    for (let offset = 0; ;) {
      const part = Buffer.allocUnsafe(Math.min(PART_BYTES, size - offset));
      const body = part.subarray(0, (await handle.read(part, 0, part.length, offset)).bytesRead);
      hash.update(body);
      const isLast = offset + PART_BYTES >= size || body.length < part.length;
      const ending = isLast && {
        ...options,
        last: hash.digest('hex'),
        executable: !!(mode & 0o100)
      };
      const route = fileRoute(path, { upload, offset: String(offset), ...ending });
      const reply = await call<UploadReply>(address, route, {
        method: 'PUT',
        body,
        patienceMs: READING_MS
      });
      onBytes?.(body.length);
      if (isLast) return reply;
      offset += body.length;
    }
  } finally {
    await handle.close();
  }
}

export async function* download(address: Address, path: string): AsyncGenerator<Buffer> {
  const response = await send(address, fileRoute(path), { patienceMs: 120_000 });
  try {
    yield* response as AsyncIterable<Buffer>;
  } catch (error) {
    throw new Unreachable(address, (error as Error).message);
  }
}
