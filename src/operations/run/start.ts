/** Getting code to a kernel, whatever has to start first. */

import { deliver } from '../../client/copies/deliver';
import { command } from '../../client/http/api';
import { withProject } from '../../client/project/travel';
import { locateOrStart, withHost } from '../../client/servers/hosting';
import type { Target } from '../../client/servers/locate';
import { knowsProjects, pythonWish } from '../../client/servers/python';
import type { Served } from '../../client/servers/start';
import { movedNote } from '../../notebook/interpreter';
import { RunProgress } from '../../notebook/outputs/progress';
import {
  errorInfo,
  type ExecuteReply,
  type ExecuteRequest,
  type Selection,
  type SyncRequest,
  serverTooOld,
  whenBuilt
} from '../../protocol';
import type { Context } from '../context';
import type { Synced, SyncOptions } from '../sync';

export interface RunOptions
  extends SyncOptions, Omit<ExecuteRequest, keyof SyncRequest | keyof Selection> {
  selection?: Selection;
}

export interface QueuedRun extends Omit<Synced, 'file' | 'path'> {
  target: Target;
  progress: RunProgress;
}

/** Resolves once the run is queued. */
export async function queueRun(file: string, options: RunOptions): Promise<QueuedRun> {
  const { selection = {} } = options;
  const target = await locateServed(file, options);
  const send = (project?: string) =>
    deliver(file, target, { ...options, runs: true }, async (sent, shift) => {
      const fields = { ...sent, project, ...(shift?.selection(selection) ?? selection) };
      return { ...(await execute(target, options, fields)), shift };
    });
  const [delivery, unsent] = options.silent
    ? [await send(), []]
    : await withProject(file, target, options.onProgress, send);
  const { run: id, cells, shift, notes, ...reply } = delivery.reply;
  const localLine = shift && !delivery.pulled ? (line: number) => shift.localLine(line) : undefined;
  const progress = new RunProgress({ id, status: 'queued', cells, lines: {} }, file, localLine);
  return {
    target,
    progress,
    reply,
    notes: [...unsent, ...delivery.remarks, ...notes]
  };
}

/** Send the command. `fields` say which text and cells it is about. */
export async function execute(
  target: Target,
  options: RunOptions,
  fields: Partial<ExecuteRequest>
): Promise<ExecuteReply & { notes: string[] }> {
  const { client, kernel, input, code, silent, stale, fresh, args, set, signal } = options;
  const request = {
    ...{ path: target.path, client, kernel, input, code, silent, stale, fresh, args, set },
    ...pythonWish(target, options.python),
    no_cache: (knowsProjects(target) && options.no_cache) || undefined,
    ...fields
  };
  const send = () => command(target.server, 'execute', request, signal).catch(explainOld);
  const { interpreter, ...reply } = await withHost(target, () => whenBuilt(send, options.onNote));
  return { ...reply, notes: interpreter ? [movedNote(interpreter)] : [] };
}

function explainOld(error: unknown): never {
  if (!/^The field `(args|set)` is not known/.test(errorInfo(error).message)) throw error;
  throw serverTooOld("for a script's arguments and --set");
}

/** Find the file's server, or start one and say so. */
export async function locateServed(file: string, context: Context): Promise<Served> {
  return announced(await locateOrStart(file, context.server, context.onNote), context);
}

export function announced(served: Served, { onNote }: Context): Served {
  const { root, connection } = served.server;
  const where = root ? `for ${root}` : `on ${connection?.ssh?.host}`;
  if (served.started) onNote?.(`Started JupyterLab ${where}. To end it: jupyter-bridge stop`);
  return served;
}
