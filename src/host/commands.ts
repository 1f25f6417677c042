/** What `sync` and `execute` do to an open notebook. */

import {
  BridgeError,
  type Difference,
  type HostMethods,
  type Origin,
  type QueuedCell
} from '../protocol';
import { cellName } from '../script';
import type { Located } from './document';
import type { Server } from './link';
import type { HostedNotebook } from './notebook';
import { indexAtLine, select } from './selection';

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
    const key = located.keys[indexAtLine(located.source, line)];
    notebook.surface.reveal(notebook.page.idOf(key), 'source');
  }
  return notebook.document.difference(located);
}

/** Nothing is awaited between choosing the cells and sending them, so what runs is what is shown. */
export async function execute(
  notebook: HostedNotebook,
  located: Located,
  server: Server,
  params: ExecuteParams
): Promise<Difference> {
  const { executor, document, path } = notebook;
  const kernel = executor.liveKernel().id;
  const lines = executedLines(notebook, located);
  const cells =
    params.code === undefined
      ? runCells(notebook, located, params)
      : [runCode(notebook, params.code, params.silent ?? false)];
  const difference = document.difference(located);
  await server.call('queued', {
    path,
    run: params.run,
    kernel,
    client: params.client,
    cells,
    lines
  });
  return difference;
}

function runCode({ executor }: HostedNotebook, source: string, silent: boolean): QueuedCell {
  const msg_id = executor.runCode(source, silent);
  return { index: null, id: null, name: null, source, source_line: null, key: null, msg_id };
}

function runCells(notebook: HostedNotebook, located: Located, params: ExecuteParams): QueuedCell[] {
  const { surface, page, executor } = notebook;
  const { source, keys } = located;
  const ids = source.ids(located.revision);
  const shown = new Map(surface.model.cells.map(cell => [page.keyOf(cell.id), cell]));
  const wanted = select(source, ids, params);
  const chosen = wanted.filter(index => shown.has(keys[index]));
  if (wanted.length && !chosen.length) {
    throw new BridgeError(
      'no_such_cell',
      `Cell ${wanted[0]} has been deleted in the page.`,
      'Undo that in the page, or save the page and reload the file in your editor.'
    );
  }

  const cellAt = (index: number) => shown.get(keys[index])!;
  const sent = executor.runCells(chosen.map(index => cellAt(index).id));
  const requests = new Map(sent.map(request => [request.id, request]));
  return chosen
    .filter(index => cellAt(index).cell_type === 'code')
    .map(index => {
      const cell = cellAt(index);
      const request = requests.get(cell.id);
      if (!request && cell.getSource().trim()) {
        throw new BridgeError(
          'no_host',
          `The page did not send cell ${index} to the kernel.`,
          'Look in the page for a dialog, or an extension that runs cells its own way.'
        );
      }
      return {
        index,
        id: ids[index],
        name: cellName(source.cells[index]),
        source: request?.source ?? '',
        source_line: source.script?.cells[index].sourceLine ?? null,
        key: keys[index],
        msg_id: request?.msgId ?? null
      };
    });
}

/** A traceback names earlier cells by execution count. If two have the same, the later has it. */
function executedLines(
  notebook: HostedNotebook,
  { source, keys }: Located
): Record<string, number> {
  const { surface, page, follower } = notebook;
  const starts = new Map(source.script?.cells.map((c, at) => [page.idOf(keys[at]), c.sourceLine]));
  const lines: Record<string, number> = {};
  for (const id of [...starts.keys(), ...follower.executed]) {
    const count = surface.codeCell(id)?.executionCount;
    if (count && starts.has(id)) lines[count] = starts.get(id)!;
  }
  return lines;
}
