/** A run in a throwaway kernel. Its outputs go to the run's record and nowhere else. */

import { PathExt } from '@jupyterlab/coreutils';
import {
  type Kernel,
  KernelAPI,
  KernelConnection,
  type ServerConnection
} from '@jupyterlab/services';
import { decodeNotebook, idsOf, readNotebook } from '../../notebook/formats';
import { placeInText } from '../../notebook/runs';
import { select } from '../../notebook/selection';
import { placed } from '../../notebook/statements';
import type { HostMethods, QueuedCell } from '../../protocol';
import type { ServerCalls } from '../rpc/client';
import { fromBase64 } from '../sync/base64';
import { KernelChoice, wishOf } from './choice';
import { byRequest, Dispatcher } from './dispatcher';
import { checkParameters, instructionsFor, toRun } from './instructions';
import type { Prompts } from './prompts';
import { parentId, reportReply, send } from './requests';
import { connected, notStarted } from './start';

type Params = Parameters<HostMethods['fresh']>[0];

/** Resolves once the cells are queued. The server shuts the kernel down when they have run. */
export async function runIsolated(
  params: Params,
  server: ServerCalls,
  prompts: Prompts,
  settings: ServerConnection.ISettings
): Promise<{ ended: Promise<void> }> {
  const { path, text, run, client, input = false } = params;
  const source =
    text === null
      ? decodeNotebook(fromBase64(params.bytes ?? ''), path, params.settings)
      : readNotebook(text, path, params.settings);
  const ids = idsOf(source, text === null ? params.revision : null);
  // A cell cannot do without those above it here.
  const scope = params.scope ?? ((params.line ?? params.cells) === undefined ? 'all' : 'through');
  const order = { ...params, scope };
  const chosen = toRun(source.cells, select(source, ids, order), order).filter(
    index => source.cells[index].type === 'code'
  );

  const choice = new KernelChoice(() => ({ path, metadata: source.metadata }), server, settings);
  const wish = wishOf(params);
  // What is asked of a throwaway kernel is no choice for the notebook's own.
  const name = await choice.resolve({ ...wish, remember: !(wish.kernel ?? wish.python) });
  const options = { name, path: PathExt.dirname(path) };
  const model = await KernelAPI.startNew(options, settings).catch((error: Error) => {
    throw notStarted(error.message);
  });
  const kernel = new KernelConnection({ model, serverSettings: settings, handleComms: false });
  try {
    const listen = (): Promise<unknown> => server.call('listen', { path, kernel: kernel.id });
    // Once at the start, so that the server can repeat a lost first request, and once for proof
    // that it hears the kernel. If the kernel does not start, `connected` says why.
    listen().catch(() => undefined);
    await connected(kernel);
    const [{ language_info }] = await Promise.all([kernel.info, listen()]);
    const dispatcher = new Dispatcher(kernel, { path, server, attached: true });
    kernel.disposed.connect(() => dispatcher.retry());
    checkParameters(params, await dispatcher.confirm());
    const subject = {
      path,
      file: params.file,
      isScript: !source.format.holdsOutputs,
      isPython: language_info.name === 'python',
      interpreter: choice.interpreter && { ...choice.interpreter, running: undefined },
      cells: source.content.map((cell, at) => placed(cell, source.cells[at]))
    };
    const instructions = instructionsFor(subject, chosen, params);
    const cells = chosen.map((index, at): QueuedCell => {
      const [{ source: code }, { may_raise, set }] = [source.content[index], instructions[at]];
      const content = { code, allow_stdin: input, stop_on_error: !may_raise };
      const msg_id = code ? send(kernel, content) : null;
      return {
        ...placeInText(source, ids, index),
        source: code,
        key: null,
        msg_id,
        may_raise,
        set
      };
    });
    const last = instructions[cells.findLastIndex(({ msg_id }) => msg_id)];
    if (last) last.last = true;
    const ended = relayReplies(kernel, cells, server, prompts);
    dispatcher.dropped.connect(() => kernel.dispose());
    const report = { path, run, kernel: kernel.id, client, cells, lines: {}, fresh: true };
    await dispatcher.submit(byRequest(cells, instructions), guarded =>
      server.call('queued', { ...report, guarded })
    );
    return { ended };
  } catch (error) {
    kernel.dispose();
    await KernelAPI.shutdownKernel(model.id, settings).catch(() => undefined);
    throw error;
  }
}

/** Pass on the kernel's replies and prompts, and hang up after the last reply. */
function relayReplies(
  kernel: Kernel.IKernelConnection,
  cells: readonly QueuedCell[],
  server: ServerCalls,
  prompts: Prompts
): Promise<void> {
  const unanswered = new Set(cells.flatMap(({ msg_id }) => msg_id ?? []));
  kernel.anyMessage.connect((_, { msg }) => {
    prompts.observe(kernel, msg);
    if (msg.header.msg_type !== 'execute_reply') return;
    reportReply(server, msg).catch(() => undefined);
    // Not from within the connection's own handler, which goes on to use it.
    if (unanswered.delete(parentId(msg)) && !unanswered.size)
      queueMicrotask(() => kernel.dispose());
  });
  kernel.statusChanged.connect((_, status) => {
    if (status === 'autorestarting' || status === 'restarting') kernel.dispose();
  });
  return new Promise(resolve => {
    kernel.disposed.connect(() => (prompts.forget(kernel), resolve()));
    if (!unanswered.size) kernel.dispose();
  });
}
