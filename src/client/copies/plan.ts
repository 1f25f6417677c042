/** What a sync is to do to the two copies of a file, once either has changed. */

import path from 'node:path';
import { formatOf } from '../../notebook/formats';
import { BridgeError } from '../../protocol';
import { revisionOf } from '../fs/files';
import { naming } from '../fs/notebooks';
import { lastSent } from '../project/record';
import type { Target } from '../servers/locate';
import { asArgument } from '../shell';
import type { Authorship, MergeBaseStore } from './base';
import { blobOf, committed, heldBlobs } from './git';
import { areRelated, mergeCopies, plainText, rewrite, type Side } from './merge';
import { lostLines, NO_WORK, withChange, withoutUndoing } from './work';

export type Pull = 'all' | 'page_saves';

export interface Plan {
  /** What the server's copy is to hold. Null leaves it alone, and sends the text as unsaved. */
  bytes: Buffer | null;
  /** For the user, once it is done. */
  remarks: string[];
  authorship?: Authorship;
  /** Whether `bytes` has changes that the local script lacks. */
  behind?: boolean;
  /** What the local file is to hold. It is `complete` if that is all of the server's changes. */
  download?: { bytes: Buffer; complete: boolean; remarks: string[]; authorship?: Authorship };
}

export interface Copies {
  file: string;
  target: Target;
  bases: MergeBaseStore;
  local: Buffer;
  /** Null if the server has no such file. */
  server: Buffer | null;
  /** As `ErrorReply.page_saves`. */
  pageSaves?: readonly string[];
  prefer?: Side;
  /** As `DeliverOptions.runs`. */
  runs?: boolean;
}

type BothCopies = Copies & { server: Buffer };

/** The user has to choose between the two copies. The server's is `kept` in a file. */
export class Collision extends BridgeError {
  constructor(
    file: string,
    cause: string,
    readonly kept: string
  ) {
    const choice = `\`jupyter-bridge sync ${asArgument(file)} --prefer local\`, or \`--prefer server\``;
    super(
      'conflict',
      `${cause} Neither copy was changed.`,
      `Compare with ${kept}, then choose: ${choice}.`
    );
  }
}

/** Throws `conflict` where the user has to choose. Any version that is to lose lines is kept. */
export function plan(copies: Copies, pull?: Pull): Plan {
  const { file, bases, local, server } = copies;
  const changedThere = server && !bases.base?.equals(server) ? { ...copies, server } : null;
  if (formatOf(file).holdsOutputs) {
    const { bytes, remarks } = changedThere ? planNotebook(changedThere) : upload(local);
    const download = pull && bytes && !bytes.equals(local) && downloadOf(copies, bytes, true);
    return { bytes, remarks, download: download || undefined };
  }
  const { bytes, remarks } = changedThere ? planScript(changedThere) : upload(local);
  if (!bytes) return { bytes, remarks };

  const authorship = authorshipAfter(copies);
  const received = new Set(authorship.received.added);
  if (server && received.size && lostLines(server, bytes).some(line => received.has(line))) {
    remarks.push(keptRemark(copies, 'server'));
  }
  const whole = bytes.equals(local) ? local : naming(file, () => rewrite(local, plainText(bytes)));
  if (whole.equals(local)) return { bytes, remarks, authorship };
  const wanted = pull === 'page_saves' ? withPageSaves(copies, whole) : pull && whole;
  const download =
    wanted && !wanted.equals(local)
      ? downloadOf(copies, wanted, wanted.equals(whole), authorship)
      : undefined;
  return { bytes, remarks, authorship, behind: true, download };
}

function upload(bytes: Buffer, ...remarks: string[]): Plan {
  return { bytes, remarks };
}

function downloadOf(copies: Copies, bytes: Buffer, complete: boolean, before?: Authorship) {
  const { file, local } = copies;
  const lost = new Set(lostLines(local, bytes));
  const inGit = lost.size ? committed(file) : null;
  const isUnique = inGit ? lostLines(local, inGit).some(line => lost.has(line)) : lost.size > 0;
  const authorship = before && { ...before, received: withChange(before.received, local, bytes) };
  return { bytes, complete, authorship, remarks: isUnique ? [keptRemark(copies, 'local')] : [] };
}

function planScript(copies: BothCopies): Plan {
  const { file, target, bases, local, server, prefer } = copies;
  const { base } = bases;
  const ours = naming(file, () => plainText(local));
  const theirs = naming(`The server's ${target.path}`, () => plainText(server));
  if (ours === theirs) return upload(server);
  checkGuess(file, target, [ours, ...(base ? [plainText(base)] : [])], theirs);
  if (!base) {
    if (!prefer && isEarlierVersion(copies))
      return upload(naming(file, () => rewrite(server, ours)));
    if (!prefer && (target.copy === 'guessed' || copies.runs)) return overlay(copies);
    const cause = `${file} differs from the server's ${target.path}, and they were never in step.`;
    return upload(prefer === 'local' ? local : server, settle(copies, cause));
  }

  const restored = lastBeforePageSaves(copies)
    ? null
    : withoutUndoing(knownAuthorship(copies).user, bases.theirs!, server);
  const taken = restored !== null && prefer === 'local' ? rewrite(server, restored) : server;
  const { value, conflict } = mergeCopies(base, local, taken, prefer);
  const cause = conflict
    ? `${file} and the server's copy were changed on the same lines.`
    : `A change on the server, such as \`git reset\`, takes back work of yours in ${file}.` +
      (copies.pageSaves
        ? ''
        : " The server's Jupyter Bridge is too old to say if the page saved it.");
  const remarks = conflict || restored !== null ? [settle(copies, cause)] : [];
  return { bytes: naming(file, () => rewrite(server, value)), remarks };
}

/** Whether the server's copy is one that git holds here, or that an earlier connection sent. */
function isEarlierVersion({ file, target, server }: BothCopies): boolean {
  if (target.copy !== 'mapped') return false;
  if (lastSent(target.server.connection, file) === revisionOf(server)) return true;
  // A checkout may have changed the line ends.
  const forms = [server, Buffer.from(server.toString('latin1').replaceAll('\r\n', '\n'), 'latin1')];
  return heldBlobs(path.dirname(file), forms.map(blobOf)).size > 0;
}

/** The oldest version known here from which saves in the page alone led to the server's copy. */
function lastBeforePageSaves({ bases, server, pageSaves = [] }: Copies): Buffer | undefined {
  const isListed = (bytes: Buffer) => pageSaves.includes(revisionOf(bytes));
  return [bases.base, bases.theirs].find(
    (known): known is Buffer =>
      !!known && !!server && (known.equals(server) || (isListed(known) && isListed(server)))
  );
}

/** The local file with what the page has saved, where `whole` has every change of the server's. */
function withPageSaves(copies: Copies, whole: Buffer): Buffer | undefined {
  const { file, bases, local, server } = copies;
  const from = lastBeforePageSaves(copies);
  if (!from || bases.base!.equals(from)) return from && whole;
  const { value, conflict } = mergeCopies(from, local, server!);
  return conflict ? undefined : naming(file, () => rewrite(local, value));
}

/** With no record, what git has not committed is the user's work. */
function knownAuthorship({ file, bases, local }: Copies): Authorship {
  if (bases.authorship) return bases.authorship;
  const inGit = committed(file);
  const user = inGit ? withChange(NO_WORK, inGit, bases.base ?? local) : NO_WORK;
  return { user, received: NO_WORK };
}

function authorshipAfter(copies: Copies): Authorship {
  const { bases, local, server, prefer } = copies;
  const { user, received } = knownAuthorship(copies);
  const from = lastBeforePageSaves(copies);
  const withPage = from ? withChange(user, from, server!) : user;
  const before = bases.base ?? (prefer === 'local' ? server : null);
  return { user: before ? withChange(withPage, before, local) : withPage, received };
}

/** Refuse a guessed path whose file is none of `ours`, whatever the user prefers. */
export function checkGuess(file: string, target: Target, ours: string[], theirs: string): void {
  if (target.copy === 'guessed' && theirs && !ours.some(text => areRelated(text, theirs))) {
    throw new BridgeError(
      'conflict',
      `The server's ${target.path} has nothing in common with ${file}, so it was left alone.`,
      "Rename your file, or name the server's folder: `jupyter-bridge connect URL --dir FOLDER`."
    );
  }
}

/** Every run changes a notebook's file, and only the page can merge one, cell by cell. */
function planNotebook(copies: BothCopies): Plan {
  const { file, target, bases, local, server, prefer } = copies;
  if (local.equals(server) || (bases.base?.equals(local) && prefer !== 'local')) {
    return upload(server);
  }
  if (!bases.base && !prefer && isEarlierVersion(copies)) return upload(local);
  const ours = [local, bases.base ?? local].map(notebookSource);
  checkGuess(file, target, ours, notebookSource(server));
  return prefer ? upload(prefer === 'local' ? local : server, settle(copies, '')) : overlay(copies);
}

function notebookSource(bytes: Buffer): string {
  try {
    const { cells } = JSON.parse(bytes.toString()) as { cells: { source: string | string[] }[] };
    return cells.map(({ source }) => [source].flat().join('')).join('\n');
  } catch {
    return bytes.toString();
  }
}

function overlay({ file, target }: Copies): Plan {
  const remark =
    `The server's ${target.path} differs from ${file}, so your text went to the page unsaved. ` +
    `To replace that file: jupyter-bridge sync ${asArgument(file)} --prefer local`;
  return { bytes: null, remarks: [remark] };
}

/** Keep the version that loses and say where. With no preference, it is the user's to settle. */
function settle(copies: BothCopies, cause: string): string {
  const { file, bases, server, prefer } = copies;
  if (prefer) return keptRemark(copies, prefer === 'server' ? 'local' : 'server');
  throw new Collision(file, cause, bases.keep(server));
}

function keptRemark(copies: Copies, side: Side): string {
  const whose = side === 'local' ? 'Your' : "The server's";
  return `${whose} former version is kept in ${copies.bases.keep(copies[side]!)}`;
}
