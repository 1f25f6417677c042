/** `push` and `pull`: moving a file or a folder by hand, whatever its size. */

import { createHash } from 'node:crypto';
import * as fs from 'node:fs';
import path from 'node:path';
import { pipeline } from 'node:stream/promises';
import { reach } from '../client/connections/reach';
import { type Connection, connectionFor, privatePath } from '../client/connections/store';
import { MergeBaseStore } from '../client/copies/base';
import { list } from '../client/copies/scripts';
import { explainFileError, makeFolder } from '../client/fs/files';
import { cleanServerPath, joinServerPath, pathUnder, realPath } from '../client/fs/paths';
import { getStatus, hasFeature } from '../client/http/api';
import { compareFiles, download, listFiles, upload } from '../client/http/files';
import { listed } from '../client/project/carry';
import { isOwnFolder, isPrivateKey, statsOf } from '../client/project/listing';
import { Meter } from '../client/project/meter';
import { nameOf, readRecord, saveRecord, stampOf } from '../client/project/record';
import type { Server } from '../client/servers/locate';
import { inParallel } from '../client/wait';
import { BridgeError, MAX_SCRIPT_BYTES, serverTooOld } from '../protocol';
import { isTextPath } from '../notebook/formats';
import { type Context, usage } from './context';
import { replaceFile } from '../client/platform';

export interface TransferOptions extends Context {
  /** Replace a file that differs even if it is too large to keep a copy of. */
  force?: boolean;
}

export interface Transferred {
  /** The paths, here, of the files that were copied. */
  files: string[];
  bytes: number;
  /** How many were the same on both sides. */
  unchanged: number;
  notes: string[];
}

/** A file here, and its path on the server. */
interface Pair {
  file: string;
  there: string;
  size: number;
  /** Of the local file, if it has been read. */
  revision?: string;
}

const MAX_KEPT_BYTES = 256 << 20;
/** A key is never larger, and a large file is not read to look for one. */
const MAX_KEY_BYTES = 1 << 20;

export async function push(given: string, to: string | undefined, options: TransferOptions) {
  const transfer = await Transfer.begin();
  const [top, there] = [realPath(path.resolve(given)), transfer.serverPath(to ?? given)];
  if (!statsOf(top))
    throw new BridgeError('not_found', `There is no file or folder ${given}.`, 'Check the path.');
  const passed: string[] = [];
  const pairs = [...filesUnder(top, passed)].map(file => ({
    file,
    there: joinServerPath(there, ...path.relative(top, file).split(path.sep)),
    size: fs.statSync(file).size
  }));
  return transfer.move(
    'Pushing',
    pairs,
    passed.map(file => path.relative('.', file)),
    options,
    async (pair, meter) => {
      const [over, { force }] = [transfer.lastSent(pair), options];
      const onBytes = (count: number) => meter.add(count);
      const reply = await upload(transfer.server, pair.file, pair.there, {
        over,
        keep: true,
        force,
        onBytes
      });
      pair.revision = reply.revision;
      return reply.kept && `The server's former ${pair.there} is kept in ${reply.kept} there.`;
    }
  );
}

export async function pull(given: string, to: string | undefined, options: TransferOptions) {
  const transfer = await Transfer.begin();
  const [top, there] = [realPath(path.resolve(to ?? given)), transfer.serverPath(given)];
  const { files, passed } = await listFiles(transfer.server, there).catch((error: unknown) => {
    if (!(error instanceof BridgeError) || error.code !== 'not_found') throw error;
    const hint =
      'The path is from this folder. A cell saves its files from the folder of its script.';
    throw new BridgeError('not_found', `The server has no file or folder ${there}.`, hint);
  });
  const pairs = Object.entries(files).flatMap(([name, size]) => {
    const file = path.join(top, path.posix.relative(`/${there}`, `/${name}`));
    // Neither the server's names nor a link here may lead anywhere else.
    const inside = realPath(file) === file && pathUnder(top, file);
    if (name === there || (inside && !/(^|\/)\./.test(inside))) return { file, there: name, size };
    passed.push(name);
    return [];
  });
  return transfer.move('Pulling', pairs, passed, options, (pair, meter) =>
    fetchFile(transfer, pair, meter, options)
  );
}

class Transfer {
  private readonly record;

  private constructor(
    readonly server: Server,
    private readonly connection: Connection
  ) {
    this.record = readRecord(connection);
  }

  static async begin(): Promise<Transfer> {
    const connection = connectionFor('.');
    if (!connection)
      throw usage(
        'This folder is not connected to a server.',
        'Run: jupyter-bridge connect --ssh HOST:DIR'
      );
    const server = reach(connection);
    if (!hasFeature(await getStatus(server), 'travel')) throw serverTooOld('for push and pull');
    return new Transfer(server, connection);
  }

  /** The counterpart of a path here, which may lie beside the connected folder. */
  serverPath(given: string): string {
    const { folder, dir } = this.connection;
    const relative =
      nameOf(this.connection, given) ?? path.relative(folder, realPath(path.resolve(given)));
    const found = cleanServerPath(path.posix.join(dir, ...relative.split(path.sep)));
    if (found !== null) return found;
    const hint = 'Name a place within the connected folder, if need be as a second argument.';
    throw usage(`${given} is outside the server's root.`, hint);
  }

  lastSent(pair: Pair): string | undefined {
    return this.record.files.get(this.nameOf(pair) ?? '')?.sent;
  }

  /** `copy` resolves to a remark, if it has one. */
  async move(
    verb: string,
    pairs: Pair[],
    passed: string[],
    { onProgress }: Context,
    copy: (pair: Pair, meter: Meter) => Promise<string | undefined>
  ): Promise<Transferred> {
    const notes = passed.length
      ? [
          `Hidden files, keys, links and environments move only if named. Left out: ${listed(passed)}`
        ]
      : [];
    const due = await this.differing(pairs, onProgress);
    const [done, meter] = [
      new Set(pairs),
      new Meter(
        verb,
        due.map(({ size }) => size),
        onProgress
      )
    ];
    for (const pair of due) done.delete(pair);
    try {
      await inParallel(due, async pair => {
        notes.push(...[(await copy(pair, meter)) ?? []].flat());
        done.add(pair);
        meter.add(0, 1);
      });
    } finally {
      this.remember(done);
    }
    const bytes = due.reduce((sum, { size }) => sum + size, 0);
    const files = due.map(({ file }) => path.relative('.', file));
    return { files, bytes, unchanged: pairs.length - due.length, notes };
  }

  /** Only files of one size are read. */
  private async differing(pairs: Pair[], onProgress: Context['onProgress']): Promise<Pair[]> {
    const same = async (some: Pair[], print: (pair: Pair) => string | number) => {
      const files = Object.fromEntries(some.map(pair => [pair.there, print(pair)]));
      const { differs } = await compareFiles(this.server, { files });
      return some.filter(({ there }) => !Object.hasOwn(differs, there));
    };
    const present = pairs.filter(({ file }) => statsOf(file)?.isFile());
    const alike = await same(present, ({ file }) => statsOf(file)!.size);
    const meter = new Meter(
      'Comparing',
      alike.map(({ size }) => size),
      onProgress
    );
    for (const pair of alike) {
      pair.revision = await hashOf(pair.file);
      meter.add(pair.size, 1);
    }
    const equal = new Set(await same(alike, ({ revision }) => revision!));
    return pairs.filter(pair => !equal.has(pair));
  }

  /** Null unless the two are each other's counterparts. */
  private nameOf({ file, there }: Pair): string | null {
    const name = nameOf(this.connection, file);
    return name !== null && joinServerPath(this.connection.dir, name) === there ? name : null;
  }

  private remember(pairs: Iterable<Pair>): void {
    const record = readRecord(this.connection);
    for (const pair of pairs) {
      const [name, stats] = [this.nameOf(pair), statsOf(pair.file)];
      if (name === null || !stats) continue;
      const { asked, sent, byHand } = record.files.get(name) ?? {};
      const entry = { asked, stamp: stampOf(stats), sent: pair.revision, byHand: byHand || !sent };
      record.files.set(name, entry);
      if (isTextPath(name) && stats.size <= MAX_SCRIPT_BYTES)
        new MergeBaseStore(this.server, pair.file, pair.there).settle(fs.readFileSync(pair.file));
    }
    saveRecord(this.connection, record);
  }
}

/** What is `passed` over is added to that list. */
function* filesUnder(top: string, passed: string[]): Generator<string> {
  if (statsOf(top)?.isFile()) return yield top;
  for (const entry of list(top)) {
    const file = path.join(top, entry.name);
    const isKey = () =>
      isPrivateKey(entry.name, statsOf(file)!.size < MAX_KEY_BYTES ? read(file) : undefined);
    if (entry.isDirectory() && isOwnFolder(file)) yield* filesUnder(file, passed);
    else if (entry.isFile() && !entry.name.startsWith('.') && !isKey()) yield file;
    else if (!entry.name.startsWith('__')) passed.push(file);
  }
}

function read(file: string): Buffer {
  try {
    return fs.readFileSync(file);
  } catch (error) {
    throw explainFileError(error, 'read', file);
  }
}

async function hashOf(file: string): Promise<string> {
  const hash = createHash('sha256');
  await pipeline(fs.createReadStream(file), hash).catch((error: unknown) => {
    throw explainFileError(error, 'read', file);
  });
  return hash.digest('hex');
}

/** The local file changes only once all of the server's has arrived. */
async function fetchFile(transfer: Transfer, pair: Pair, meter: Meter, { force }: TransferOptions) {
  const { file, there } = pair;
  const [shown, old] = [path.relative('.', file), statsOf(file)];
  if (old && !old.isFile())
    throw new BridgeError('conflict', `${shown} is not a file here.`, 'Name another place for it.');
  const had = old && (pair.revision ?? (await hashOf(file)));
  const isUnique = old && had !== transfer.lastSent(pair);
  if (isUnique && old.size > MAX_KEPT_BYTES && !force) {
    const message = `${shown} differs, and is too large to keep a copy of.`;
    throw new BridgeError('conflict', message, 'To replace it, give --force.');
  }
  makeFolder(path.dirname(file));
  const draft = path.join(
    path.dirname(file),
    `.~bridge-${process.pid}-${path.basename(file).slice(-100)}`
  );
  const [hash, leave] = [createHash('sha256'), () => process.exit(130)];
  const discard = () => fs.rmSync(draft, { force: true });
  process.on('exit', discard).on('SIGINT', leave);
  try {
    const parts = async function* () {
      for await (const part of download(transfer.server, there)) {
        hash.update(part);
        meter.add(part.length);
        yield part;
      }
    };
    await pipeline(parts, fs.createWriteStream(draft, { flags: 'wx', mode: old?.mode }));
    const now = statsOf(file);
    if ((now && stampOf(now)) !== (old && stampOf(old)))
      throw new BridgeError('conflict', `${shown} changed meanwhile.`, 'Run the command again.');
    const kept =
      isUnique &&
      old.size <= MAX_KEPT_BYTES &&
      privatePath('copies', had!.slice(0, 16), path.basename(file));
    if (kept) {
      fs.mkdirSync(path.dirname(kept), { recursive: true, mode: 0o700 });
      fs.copyFileSync(file, kept);
    }
    replaceFile(draft, file);
    pair.revision = hash.digest('hex');
    return kept ? `Your former ${shown} is kept in ${kept}` : undefined;
  } catch (error) {
    throw explainFileError(error, 'write', shown);
  } finally {
    discard();
    process.off('exit', discard).off('SIGINT', leave);
  }
}
