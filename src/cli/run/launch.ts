/** What `run`, `exec` and `vars` share: getting code to a kernel, whatever has to start first. */

import { command } from '../../client/api';
import { deliver } from '../../client/copies/deliver';
import { locateOrStart, withHost } from '../../client/hosting';
import type { Target } from '../../client/locate';
import { Progress } from '../../client/run/progress';
import type { ExecuteRequest, Selection, SyncReply } from '../../protocol';
import type { Outcome } from '../outcome';
import { noteDifference, type SendOptions, withNotes } from '../sending';
import { noteStart } from '../servers';
import { attend, type AttendOptions, describeRun } from './attend';

export interface LaunchOptions extends SendOptions, AttendOptions {
  kernel?: string;
  /** False with `--no-wait`. */
  wait: boolean;
}

export type Order = Omit<ExecuteRequest, 'path' | keyof Selection> & { selection?: Selection };

export interface Launched {
  target: Target;
  progress: Progress;
  synced: SyncReply;
  remarks: string[];
}

/** Resolves once the run is queued. */
export async function launch(
  file: string,
  { text, selection = {}, ...order }: Order,
  { server: url, client, kernel, prefer, json, wait }: LaunchOptions
): Promise<Launched> {
  const target = await locateOrStart(file, url);
  if (!json) {
    noteStart(target);
  }
  const { server, path } = target;
  const { reply, remarks, pulled } = await deliver(
    file,
    target,
    { text, prefer },
    (sent, shift) => {
      const chosen = shift?.selection(selection) ?? selection;
      const request = { path, client, kernel, input: wait, ...order, ...sent, ...chosen };
      return withHost(target, async () => ({
        ...(await command(server, 'execute', request)),
        shift
      }));
    }
  );
  const { run: id, cells, shift, ...synced } = reply;
  const localLine = shift && !pulled ? (line: number) => shift.localLine(line) : undefined;
  const progress = new Progress({ id, status: 'queued', cells, lines: {} }, file, localLine);
  return { target, progress, synced, remarks };
}

/** Stay with the run, or with `--no-wait` give its id. */
export async function conclude(
  { target, progress, synced, remarks }: Launched,
  options: LaunchOptions
): Promise<Outcome> {
  if (!options.json) {
    noteDifference(synced, remarks);
  }
  const outcome = options.wait
    ? await attend(target, progress, options)
    : { data: describeRun(progress), text: progress.run.id };
  const data = { path: target.path, ...outcome.data, ...synced, ...withNotes(remarks) };
  return { ...outcome, data };
}
