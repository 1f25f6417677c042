/** Sending a command together with the saved file, to a server that has its own copy. */

import { BridgeError, MAX_SCRIPT_BYTES, type SyncRequest } from '../../protocol';
import { readIfPresent, replaceIfUnchanged, revisionOf } from '../fs/files';
import { hasFeature } from '../http/api';
import { readFile } from '../http/contents';
import { Outdated, Unreachable } from '../http/request';
import type { Target } from '../servers/locate';
import { asArgument } from '../shell';
import { MergeBaseStore } from './base';
import type { Side } from './merge';
import type { Copies, Plan, Pull } from './plan';
import type { Shift } from './shift';

export interface DeliverOptions {
  /** Unsaved text, which goes on top of the saved file. */
  text?: string;
  /** Whose lines stand where changes collide. */
  prefer?: Side;
  /** Which of the server's changes to write into the local file. */
  pull?: Pull;
  /** As `ErrorReply.page_saves`, for a server that does not give them. */
  pageSaves?: readonly string[];
  /** The text is to run, so it is sent as unsaved if the copies cannot be merged for lack of a base. */
  runs?: boolean;
}

/** A client of its own, so that a save leaves the unsaved text of other clients in the page. */
export const SAVES_CLIENT = 'watch';

export interface Delivery<Reply> {
  reply: Reply;
  /** Whether the server got changes, and whether the local file did. */
  pushed: boolean;
  pulled: boolean;
  /** The server's copy has changes that the local file still lacks. The last remark says so. */
  behind?: boolean;
  remarks: string[];
}

/** Sends the command. With `shift`, the server's copy has its cells elsewhere than the local one. */
export type Send<Reply> = (
  fields: Pick<SyncRequest, 'text' | 'bytes' | 'revision' | 'unchanged'>,
  shift?: Shift
) => Promise<Reply>;

/** Each attempt after the second means that a copy changed while it was being merged. */
const ATTEMPTS = 6;
/** What fits, as base64, in the largest request that the server takes. */
const MAX_SENT_BYTES = 40 << 20;

/**
 * The server writes the bytes only over the revision that we name, and otherwise does nothing but
 * return its copy. So the usual case is one request, and no change of the server's is overwritten.
 */
export async function deliver<Reply>(
  file: string,
  target: Target,
  options: DeliverOptions,
  send: Send<Reply>
): Promise<Delivery<Reply>> {
  let bases: MergeBaseStore | undefined;
  /** The server's copy: null if it has none, undefined while it is presumed to be the base. */
  let server: Buffer | null | undefined;
  let { pageSaves } = options;
  for (let attempt = 0; target.copy && attempt < ATTEMPTS; attempt++) {
    if (!bases || bases.superseded) {
      [bases, server] = [new MergeBaseStore(target.server, file, target.path), undefined];
    }
    // After the base, since a pull writes the file first: the file is never older than its base.
    const local = await readLocal(file);
    if (!local) {
      await checkUnsaved(file, target, options.text);
      break;
    }
    try {
      return await exchange({ file, target, bases, local, server, pageSaves }, options, send);
    } catch (error) {
      if (!(error instanceof Outdated)) {
        await learnOutcome(target, bases, error);
        throw error;
      }
      if (attempt === ATTEMPTS - 1) {
        const message = `The server's copy of ${file} keeps changing.`;
        throw new BridgeError('conflict', message, 'Try again once nothing else is writing it.');
      }
      server = error.bytes;
      pageSaves = error.pageSaves ?? options.pageSaves;
      bases.observe(server);
    }
  }
  return { reply: await send({ text: options.text }), pushed: false, pulled: false, remarks: [] };
}

interface Attempt extends Omit<Copies, 'server' | 'prefer' | 'runs'> {
  server: Buffer | null | undefined;
}

async function exchange<Reply>(
  attempt: Attempt,
  { text, prefer, runs, pull = prefer === 'server' ? 'all' : undefined }: DeliverOptions,
  send: Send<Reply>
): Promise<Delivery<Reply>> {
  const { file, target, bases, local, server } = attempt;
  const replaced = server === undefined ? bases.base : server;
  // With no change on either side, which is the usual case, the code that merges is not even loaded.
  const inStep = replaced?.equals(local) && bases.base?.equals(local);
  const planned: Plan = inStep
    ? { bytes: local, remarks: [] }
    : (await import('./plan')).plan({ ...attempt, server: replaced, prefer, runs }, pull);
  const { bytes, remarks, authorship, download } = planned;
  if (!bytes) {
    text ??= (await import('../../script')).decodeScript(local).text;
    return { reply: await send({ text }), pushed: false, pulled: false, behind: true, remarks };
  }
  const shift =
    planned.behind && text === undefined
      ? new (await import('./shift')).Shift(file, local, bytes)
      : undefined;
  bases.propose(local, bytes, authorship);
  const revision = replaced && revisionOf(replaced);
  const pushed = !replaced?.equals(bytes);
  const content =
    pushed || !hasFeature(target.status, 'travel')
      ? { bytes: bytes.toString('base64') }
      : { unchanged: true };
  const reply = await send({ text, ...content, revision }, shift);
  // If the file was saved again meanwhile, the next exchange merges that save instead.
  const pulled = !!download && replaceIfUnchanged(file, local, download.bytes);
  if (pulled) remarks.push(...download.remarks);
  const behind = planned.behind && !(pulled && download.complete);
  if (behind) {
    remarks.push(
      `The server's copy has changes that ${file} lacks. To get them: jupyter-bridge watch --once ${asArgument(file)}`
    );
  }
  if (pulled) bases.settle(download.bytes, bytes, download.authorship);
  else bases.settle(local, bytes, authorship);
  if (!inStep && !behind && target.copy === 'mapped')
    (await import('../project/record')).noteSent(
      target.server.connection!,
      file,
      revisionOf(bytes)
    );
  return { reply, pushed, pulled, behind, remarks: [...new Set(remarks)] };
}

/** A command can fail after its file was written, as when there is no tab to run it. */
async function learnOutcome({ server, path }: Target, bases: MergeBaseStore, error: unknown) {
  if (bases.unsettled && !(error instanceof Unreachable)) {
    bases.observe(await readFile(server, path).catch(() => null));
  }
}

/** Unsaved text must not take over the page of some other file that has the same name. */
async function checkUnsaved(file: string, target: Target, text?: string): Promise<void> {
  const server =
    text !== undefined && target.copy === 'guessed' && (await readFile(target.server, target.path));
  if (server) (await import('./plan')).checkGuess(file, target, [text], server.toString());
}

async function readLocal(file: string): Promise<Buffer | undefined> {
  // Only a large file is worth loading the formats for, to ask for its limit.
  const bytes = readIfPresent(file, size => checkSendable(file, size, MAX_SENT_BYTES));
  if (bytes && bytes.length > MAX_SCRIPT_BYTES) {
    checkSendable(
      file,
      bytes.length,
      (await import('../../notebook/formats')).formatOf(file).maxBytes
    );
  }
  return bytes;
}

function checkSendable(file: string, size: number, limit: number): void {
  if (size <= limit) return;
  const message = `${file} is over ${limit >> 20} MiB, which is too large to send.`;
  throw new BridgeError('too_large', message, 'Split it, or move its data to another file.');
}
