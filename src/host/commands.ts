/** What commands do to an open notebook. */

import { idsOf } from '../notebook/formats';
import { placeInText } from '../notebook/runs';
import { select } from '../notebook/selection';
import {
  BridgeError,
  type Difference,
  type HostMethods,
  type Origin,
  type QueuedCell,
  type Selection
} from '../protocol';
import { checkParameters, toRun } from './kernel/instructions';
import type { HostedNotebook } from './notebook';
import type { Located } from './sync/document';

type ExecuteParams = Parameters<HostMethods['execute']>[0];

/** Find the command's text in the page. */
export async function locate(notebook: HostedNotebook, origin: Origin): Promise<Located> {
  const { document, collaborative } = notebook;
  document.capture();
  const located = document.locate(origin);
  if (!collaborative) return located;
  if (origin.text === null) await collaborative.catchUp(located.version);
  else collaborative.merge(origin.client, located.version, document.state.disk);
  return { ...located, keys: collaborative.keysOf(located.version) };
}

export function confirmSync(notebook: HostedNotebook, located: Located, line?: number): Difference {
  if (line !== undefined && located.keys.length) {
    const key = located.keys[notebook.format.indexAtLine(located.source, line)];
    notebook.surface.reveal(notebook.model.idOf(key), 'source', true);
  }
  return notebook.document.difference(located);
}

/** Nothing is awaited between choosing the cells and sending them, so what runs is what is shown. */
export async function execute(
  notebook: HostedNotebook,
  located: Located,
  params: ExecuteParams
): Promise<ReturnType<HostMethods['execute']>> {
  const { executor, document } = notebook;
  const { run, client, code, silent, cancelled } = params;
  notebook.prompts.refuseIfWaiting(executor.liveKernel());
  executor.setProcess(params.process);
  checkParameters(params, executor.guard);
  const lines = executedLines(notebook, located);
  const choice = code === undefined ? choose(notebook, located, params) : null;
  const instructions = choice
    ? notebook.instructionsFor(choice.chosen, located, params)
    : [notebook.instructionsForCode()];
  const cells = choice
    ? runCells(notebook, located, choice, params).map((cell, at) => {
        const { may_raise, set } = instructions[at];
        return { ...cell, may_raise, set };
      })
    : [runCode(notebook, params)];
  const difference = document.difference(located);
  const report = { run, client, cells, lines, silent: silent && !choice };
  const reported = executor.submit(report, instructions, cancelled);
  // A server that sends `interpreter` takes the report before our reply, so a round trip is saved.
  if (params.interpreter) reported.catch(() => undefined);
  else await reported;
  const { interpreter } = notebook.choice;
  return { ...difference, interpreter: interpreter?.running ? interpreter : undefined };
}

/** For the page's own user. Resolves to whether there was anything to run. */
export async function runStale(notebook: HostedNotebook, targets?: string[]): Promise<boolean> {
  const { surface, executor, document, staleness, model } = notebook;
  await notebook.prepare();
  // A second click must find the cells of the first one queued.
  await Promise.all([document.refresh(), staleness.files.check()]);
  notebook.prompts.refuseIfWaiting(executor.liveKernel());
  const ids = staleness.plan(targets).map(key => model.idOf(key));
  surface.run(ids, true);
  return ids.length > 0;
}

/** The outputs are gone from their file too by the time that this resolves. */
export async function clear(
  notebook: HostedNotebook,
  located: Located,
  selection: Selection
): Promise<void> {
  const { surface, model, outputs } = notebook;
  const shown = new Map(surface.model.cells.map(cell => [model.keyOf(cell.id), cell]));
  for (const index of select(located.source, idsOf(located.source, located.revision), selection)) {
    const cell = shown.get(located.keys[index]);
    const code = cell && surface.codeCell(cell.id);
    if (!code) continue;
    code.outputs.clear();
    code.executionCount = null;
    notebook.share(cell);
  }
  await outputs.flush();
}

function runCode({ executor }: HostedNotebook, params: ExecuteParams): QueuedCell {
  const { code: source = '', silent = false, input = false } = params;
  const msg_id = executor.runCode(source, silent, input);
  return { index: null, id: null, name: null, source, source_line: null, key: null, msg_id };
}

interface Choice {
  /** The keys of the code cells to run. Stale cells may need some that only the page has. */
  chosen: readonly string[];
  /** Of all the cells of the command's text. */
  ids: readonly string[];
}

function choose(notebook: HostedNotebook, located: Located, params: ExecuteParams): Choice {
  const { source, keys } = located;
  const { merged } = notebook.document.state;
  const ids = idsOf(source, located.revision);
  const wanted = toRun(source.cells, select(source, ids, params), params);
  const chosen = wanted.map(index => keys[index]).filter(key => merged.has(key));
  if (wanted.length && !chosen.length) {
    throw new BridgeError(
      'no_such_cell',
      `Cell ${wanted[0]} has been deleted in the page.`,
      'Undo that in the page, or save the page and reload the file in your editor.'
    );
  }
  if (!params.stale) return { chosen: chosen.filter(key => merged.get(key)!.type === 'code'), ids };
  const isAll = params.scope === 'all' || (params.line ?? params.cells) === undefined;
  return { chosen: notebook.staleness.plan(isAll ? undefined : chosen), ids };
}

function runCells(
  { model, executor, document, staleness }: HostedNotebook,
  { source, keys, version }: Located,
  { chosen, ids }: Choice,
  { input = false }: ExecuteParams
): QueuedCell[] {
  const { merged } = document.state;
  const indexes = new Map(keys.map((key, index) => [key, index]));
  const made = executor.runCells(
    chosen.map(key => model.idOf(key)),
    input
  );
  const requests = new Map(made.map(request => [request.id, request]));
  return chosen.map(key => {
    const request = requests.get(model.idOf(key));
    const place = placeInText(source, ids, indexes.get(key));
    if (!request && merged.get(key)!.source) {
      executor.drop(made);
      throw new BridgeError(
        'no_host',
        `The page did not send cell ${place.index} to the kernel.`,
        'Look in the page for a dialog, or an extension that runs cells its own way.'
      );
    }
    const [sent, msg_id] = [request?.source ?? '', request?.msgId ?? null];
    const differs = merged.get(key)!.source !== version.get(key)?.source || undefined;
    return { ...place, source: sent, key, msg_id, differs, ...staleness.context(key) };
  });
}

/** A traceback names earlier cells by execution count. If two have the same, the later has it. */
function executedLines(
  notebook: HostedNotebook,
  { source, keys }: Located
): Record<string, number> {
  const { surface, model, replayer } = notebook;
  const starts = new Map(
    source.cells.flatMap((c, at) => (c.sourceLine ? [[model.idOf(keys[at]), c.sourceLine]] : []))
  );
  const lines: Record<string, number> = {};
  for (const id of [...starts.keys(), ...replayer.executed]) {
    const count = surface.codeCell(id)?.executionCount;
    if (count && starts.has(id)) lines[count] = starts.get(id)!;
  }
  return lines;
}
