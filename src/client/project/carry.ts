/** Giving the server the project's files as they are on this machine, without losing any of its own. */

import { readFileSync } from 'node:fs';
import path from 'node:path';
import {
  BridgeError,
  type CompareReply,
  explain,
  type Fingerprint,
  type RemoteFile
} from '../../protocol';
import { isTextPath } from '../../notebook/formats';
import type { Connection } from '../connections/store';
import { MergeBaseStore } from '../copies/base';
import { deliver, SAVES_CLIENT } from '../copies/deliver';
import { heldBlobs } from '../copies/git';
import { revisionOf } from '../fs/files';
import { joinServerPath } from '../fs/paths';
import { command, hasFeature } from '../http/api';
import { compareFiles, upload } from '../http/files';
import { Resend } from '../http/request';
import type { Target } from '../servers/locate';
import { inParallel } from '../wait';
import { MAX_FILES, statsOf } from './listing';
import { Meter } from './meter';
import { type Entry, fileOf, type ProjectRecord, readRecord, saveRecord } from './record';
import { REASONS, survey, type Survey } from './survey';

export interface CarryOptions {
  /** The files, by path from the folder, that the caller sends in its own way. */
  skips?(this: void, name: string): boolean;
  /** Ask the server even if nothing has changed here. */
  force?: boolean;
  /** Only learn which files are the same on both sides. */
  looks?: boolean;
  onProgress?(text: string): void;
}

export interface Carried {
  /** For `ExecuteRequest.project`. */
  token?: string;
  sent: string[];
  notes: string[];
}

type Differs = Map<string, RemoteFile | string | null>;

/** What goes up before one run at most. */
const MAX_TOTAL_BYTES = 512 << 20;
const NAMED = 6;

/** `target` is any on a connected server. */
export function carry(target: Omit<Target, 'path'>, options: CarryOptions): Promise<Carried> {
  return new Carrier(target, target.server.connection!, options).carry();
}

class Carrier {
  private readonly record: ProjectRecord;
  private readonly sent: string[] = [];
  private readonly notes: string[] = [];
  private found!: Survey;

  constructor(
    private readonly target: Omit<Target, 'path'>,
    private readonly connection: Connection,
    private readonly options: CarryOptions
  ) {
    this.record = readRecord(connection);
  }

  async carry(): Promise<Carried> {
    const { record, connection, options } = this;
    const text = () => JSON.stringify([record.token, record.listed, [...record.files]]);
    const before = text();
    this.found = await survey(connection, record, this.skips);
    try {
      if (hasFeature(this.target.status, 'travel')) await this.exchange();
      else await this.sendScriptsOnly();
    } catch (error) {
      if (!(error instanceof BridgeError && /^(read_only|unauthorized)$/.test(error.code)))
        throw error;
      await this.sendScriptsOnly();
    }
    if (text() !== before) saveRecord(connection, record);
    return { token: record.token, sent: this.sent, notes: options.looks ? [] : this.report() };
  }

  private readonly skips = (name: string): boolean => !!this.options.skips?.(name);

  private entries(): [string, Entry][] {
    return [...this.record.files].filter(([name]) => !this.skips(name));
  }

  private pathOf(name: string): string {
    return joinServerPath(this.connection.dir, name);
  }

  private async exchange(): Promise<void> {
    const { record, found, options } = this;
    const remove = options.looks ? [] : this.takeGone();
    const changed = this.entries().filter(([, { print, asked }]) => print !== asked);
    const isDue = this.entries().some(
      ([, { trouble, settled }]) => trouble && (!settled || trouble === REASONS.much)
    );
    if (record.token && !changed.length && !remove.length && !isDue && !options.force) return;
    if (options.looks) return void (await this.compare([]), (record.token = undefined));
    // The server most likely has what it was last sent, so asking first would only cost time.
    const likely = changed.flatMap(([name, { print, sent }]): [string, RemoteFile][] =>
      sent && typeof print === 'string' && print !== sent && found.files.has(name)
        ? [[name, { size: 0, revision: sent }]]
        : []
    );
    await this.settle(new Map(likely));
    if (await this.settle(await this.compare(remove))) await this.compare([]);
  }

  /** Forget the files that are no longer listed. Gives those that the server should lose too. */
  private takeGone(): [string, Entry][] {
    const { found, connection } = this;
    const missing = this.entries().filter(([name]) => !found.files.has(name) && !found.isCut);
    for (const [, entry] of missing) entry.print = entry.stamp = entry.trouble = undefined;
    return missing.filter(
      ([name, { sent, byHand, settled }]) =>
        sent && !byHand && settled !== 'left' && !statsOf(fileOf(connection, name))
    );
  }

  private async compare(remove: [string, Entry][]): Promise<Differs> {
    const { record, target } = this;
    const request = (since?: string): Promise<CompareReply> => {
      const listed = [...record.files].flatMap(([name, { print, asked }]) => {
        const now = this.skips(name) ? asked : print;
        return now === (since && asked) ? [] : [[this.pathOf(name), now ?? null]];
      });
      return compareFiles(target.server, {
        since,
        files: Object.fromEntries(listed) as Record<string, Fingerprint | null>,
        remove: Object.fromEntries(remove.map(([name, { sent }]) => [this.pathOf(name), sent!]))
      });
    };
    const reply = await request(record.token).catch((error: unknown) => {
      if (error instanceof Resend) return request();
      throw error;
    });
    record.token = reply.token;
    this.noteRemoved(remove, new Map(Object.entries(reply.removed)));
    const [said, differs] = [new Map(Object.entries(reply.differs)), new Map() as Differs];
    for (const [name, entry] of this.entries()) {
      entry.asked = entry.print;
      const theirs = said.get(this.pathOf(name));
      if (theirs !== undefined) differs.set(name, theirs);
      else if (typeof entry.print === 'string')
        Object.assign(entry, { sent: entry.print, settled: undefined, trouble: undefined });
      else if (entry.settled && entry.print) entry.settled = entry.trouble = undefined;
      else if (!entry.stamp && !entry.sent) record.files.delete(name);
    }
    return differs;
  }

  private noteRemoved(asked: [string, Entry][], removed: Map<string, string | null>): void {
    const [gone, left]: string[][] = [[], []];
    for (const [name, entry] of asked) {
      const kept = removed.get(this.pathOf(name));
      if (kept === null) entry.settled = 'left';
      else entry.sent = undefined;
      if (kept !== undefined) (kept ? gone : left).push(name);
    }
    const folder = [...removed.values()].find(Boolean)?.replace(/([\\/][^\\/]+){2}$/, '');
    if (gone.length)
      this.notes.push(
        `Removed from the server, as here: ${listed(gone)}. Copies are in ${folder} there.`
      );
    if (left.length)
      this.notes.push(`Gone here, but changed on the server and so left there: ${listed(left)}.`);
  }

  /** Deal with each difference that is new. Resolves to whether the server's files have changed. */
  private async settle(differs: Differs): Promise<boolean> {
    const { record, found, connection } = this;
    const sizeOf = (name: string) => found.files.get(name)?.size ?? 0;
    const due = [...differs]
      .filter(([name, theirs]) => {
        const entry = record.files.get(name)!;
        const isNew = entry.settled !== pairOf(entry, theirs);
        return found.files.has(name) && (isNew || entry.trouble === REASONS.much);
      })
      .sort(([a], [b]) => sizeOf(a) - sizeOf(b));
    const blobs = due.flatMap(([, theirs]) => (typeof theirs === 'object' && theirs?.blob) || []);
    const [inGit, before] = [heldBlobs(connection.folder, blobs), this.sent.length];
    const [uploads, theirsOnly]: [[string, string | undefined][], string[]] = [[], []];
    let total = 0;
    for (const [name, theirs] of due) {
      const entry = record.files.get(name)!;
      Object.assign(entry, { settled: pairOf(entry, theirs), trouble: undefined });
      const isHeld = typeof theirs === 'object' && inGit.has(theirs?.blob ?? '');
      const isOurs = entry.print !== entry.sent;
      if (typeof theirs === 'string') entry.trouble = `which says: ${theirs.replace(/\.$/, '')}`;
      else if (typeof entry.print === 'number') entry.trouble = REASONS.large;
      else if (
        !theirs ||
        isTextPath(name) ||
        theirs.revision === entry.sent ||
        (isOurs && isHeld)
      ) {
        if ((total += sizeOf(name)) > MAX_TOTAL_BYTES) entry.trouble = REASONS.much;
        else uploads.push([name, theirs?.revision]);
      } else if (isOurs || isHeld) entry.trouble = REASONS.both;
      // Every run changes a notebook's file.
      else if (!name.endsWith('.ipynb')) theirsOnly.push(name);
    }
    if (theirsOnly.length)
      this.notes.push(
        `Changed on the server only: ${listed(theirsOnly)}. To get a file: jupyter-bridge pull PATH`
      );
    const meter = new Meter(
      'Sending',
      uploads.map(([name]) => sizeOf(name)),
      this.options.onProgress
    );
    await inParallel(uploads, async ([name, over]) => {
      await this.send(name, over);
      meter.add(sizeOf(name), 1);
    });
    return this.sent.length > before;
  }

  /** A script that both sides have is merged, as the one that runs is. */
  private async send(name: string, over: string | undefined): Promise<void> {
    const [entry, there] = [this.record.files.get(name)!, this.pathOf(name)];
    const [{ server }, file] = [this.target, path.relative('.', fileOf(this.connection, name))];
    try {
      if (over !== undefined && isTextPath(name)) {
        const target = { ...this.target, path: there, copy: 'mapped' } as const;
        const { reply, pushed, behind, remarks } = await deliver(file, target, {}, fields =>
          command(server, 'sync', { ...fields, path: there, client: SAVES_CLIENT })
        );
        entry.settled = `${entry.print} ${reply.revision}`;
        if (behind) entry.trouble = remarks.pop();
        else entry.sent = reply.revision ?? undefined;
        this.notes.push(...remarks);
        if (pushed) this.sent.push(name);
        return;
      }
      entry.sent = (await upload(server, file, there, { over })).revision;
      entry.settled = undefined;
      this.sent.push(name);
      const bytes = isTextPath(name) && readFileSync(file);
      if (bytes && revisionOf(bytes) === entry.sent)
        new MergeBaseStore(server, file, there).settle(bytes);
    } catch (error) {
      if (!(error instanceof BridgeError) || error.code === 'no_server') throw error;
      entry.trouble = `${name} was not sent to the server. ${explain(error)}`;
      // What stood in the way may be gone by the next run.
      entry.settled = undefined;
    }
  }

  private async sendScriptsOnly(): Promise<void> {
    const { record, found } = this;
    record.token = undefined;
    for (const name of this.options.looks ? [] : found.changed) {
      const entry = record.files.get(name)!;
      entry.trouble = undefined;
      if (typeof entry.print === 'string' && isTextPath(name)) await this.send(name, '');
      else if (!found.home.has(name)) found.home.set(name, REASONS.unable);
    }
  }

  private report(): string[] {
    const { found, notes } = this;
    const troubles = this.entries().flatMap(([name, { trouble }]) =>
      trouble ? [[name, trouble]] : []
    );
    const byReason = new Map<string, string[]>();
    for (const [name, reason] of [...found.home, ...troubles]) {
      // A whole sentence, rather than a clause, names its file.
      if (!/^(as|which) /.test(reason) || reason.startsWith(name)) notes.push(reason);
      else byReason.set(reason, [...(byReason.get(reason) ?? []), name]);
    }
    for (const [reason, names] of byReason) {
      const fix = reason === REASONS.unable ? '' : ' To send a file: jupyter-bridge push PATH';
      notes.push(`Not sent to the server, ${reason}: ${listed(names)}.${fix}`);
    }
    if (found.isCut)
      notes.push(
        `Only the first ${MAX_FILES} files of this folder travel. List the data in .gitignore.`
      );
    return notes;
  }
}

function pairOf({ print }: Entry, theirs: RemoteFile | string | null): string {
  return `${print} ${typeof theirs === 'string' ? theirs : (theirs?.revision ?? theirs?.size)}`;
}

export function listed(names: readonly string[]): string {
  const more = names.length > NAMED ? ` and ${names.length - NAMED} more` : '';
  return names.slice(0, NAMED).join(', ') + more;
}
