/** The tools. Each names its notebook, so that agents and the user share no "current" one. */

import { once } from 'node:events';
import path from 'node:path';
import * as z from 'zod';
import { realPath } from '../client/fs/paths';
import { locate, type Target } from '../client/servers/locate';
import { columns } from '../notebook/outputs/bounds';
import { RunOutputs } from '../notebook/outputs/fold';
import { RunProgress } from '../notebook/outputs/progress';
import { othersText } from '../notebook/run-cells';
import { staleReason } from '../notebook/states';
import { openHalf, runInOpenHalf } from '../operations/ascending/pair';
import { type Context, counted, usage } from '../operations/context';
import { currentCell } from '../operations/cursor';
import { editFile } from '../operations/edit/edit';
import { controlKernel, listVariables } from '../operations/kernel';
import { chosenIndexes } from '../operations/results/history';
import { type CellResult, readResults } from '../operations/results/read';
import { unstored, waitForRun } from '../operations/run/follow';
import { findRuns } from '../operations/run/history';
import { type QueuedRun, queueRun } from '../operations/run/start';
import { searchFiles } from '../operations/search/search';
import { BridgeError } from '../protocol';
import { trimSource } from '../script';
import type { Reply } from './reply';

interface Call {
  /** From `root`, which is the current folder. */
  file: string;
  root: string;
  reply: Reply;
  context: Context;
  /** Aborted when the client will wait no longer. */
  waiting: AbortSignal;
}

export interface Tool {
  description: string;
  input: z.ZodObject;
  readOnly: boolean;
  call(args: never, call: Call): Promise<void>;
}

const PATH = z.string().min(1).describe('The notebook, from the served folder');
const FOLDER = z.string().min(1).default('.').describe('A notebook, or a folder of them');
const SPEC = z.union([z.string(), z.int()]);
const CELLS = z
  .array(SPEC)
  .min(1)
  .optional()
  .describe('Indexes from 0, ranges such as "2:5", names or ids. All if absent');

function tool<Shape extends z.ZodRawShape>(
  description: string,
  readOnly: boolean,
  shape: Shape,
  call: (args: z.output<z.ZodObject<Shape>>, call: Call) => Promise<void>
): Tool {
  // A misspelt `cells` must not run them all.
  return { description, readOnly, input: z.strictObject({ path: PATH, ...shape }), call };
}

export const TOOLS: Record<string, Tool> = {
  list_cells: tool(
    "List a notebook's cells with their states, and give the file's revision.",
    true,
    { start: z.int().min(0).default(0).describe('The first index to list') },
    async ({ start }, { file, reply, context }) => {
      const { cells, revision, notes } = await readResults(file, context.server, () => []);
      notes.forEach(note => reply.note(note));
      reply.text(`${file}: ${counted(cells.length, 'cell')}, revision ${revision}`);
      const rest = cells
        .slice(start)
        .find(cell => !reply.line(`${heading(cell)}  ${firstLine(cell.source)}`));
      if (rest) reply.note(`There are more. Go on with start: ${rest.index}.`);
    }
  ),

  read_cells: tool(
    'Read the sources and stored outputs of cells, plots included. Nothing is run.',
    true,
    { cells: CELLS },
    async (args, { file, reply, context }) => {
      const choice = { cell: args.cells?.map(String) };
      const results = await readResults(file, context.server, document =>
        chosenIndexes(document, choice)
      );
      const chosen = chosenIndexes(results.document, choice).map(at => results.cells[at]);
      results.notes.forEach(note => reply.note(note));
      reply.text(`${file}: revision ${results.revision}`);
      for (const cell of chosen) {
        if (reply.isFull)
          return reply.note(
            `There is no room for cell ${cell.index} and those after it. Ask for them.`
          );
        reply.text(`== ${heading(cell)}`);
        reply.source(cell.source, chosen.length === 1);
        if (cell.outputs.length) reply.text('-- output');
        reply.outputs(cell.outputs);
      }
    }
  ),

  edit_cell: tool(
    "Change a notebook's cells and save it. An open page shows the change. Nothing is run.",
    false,
    {
      action: z
        .enum([
          'replace',
          'insert',
          'delete',
          'move',
          'split',
          'merge',
          'type',
          'name',
          'clear-outputs'
        ])
        .default('replace'),
      cell: SPEC.optional().describe('An index from 0, a range, a name or an id'),
      source: z.string().optional().describe('For replace and insert'),
      type: z.enum(['code', 'markdown', 'raw']).optional(),
      name: z.string().optional(),
      before: SPEC.optional().describe('For insert and move'),
      after: SPEC.optional().describe('For insert and move. With neither, insert appends'),
      at: z
        .int()
        .min(0)
        .optional()
        .describe("For split: the line of the cell's source, from 1, that starts the new cell"),
      if_revision: z.string().optional().describe('Refuse if the file has changed since this')
    },
    async (
      { action, source, type, name, if_revision: ifRevision, ...places },
      { file, reply, context }
    ) => {
      const takesSource = action === 'replace' || action === 'insert';
      if (takesSource !== (source !== undefined))
        throw usage(
          `${action} ${takesSource ? 'needs a' : 'takes no'} source.`,
          'Check the action.'
        );
      const [cell, before, after, at] = [places.cell, places.before, places.after, places.at].map(
        spec => spec?.toString()
      );
      const request = {
        action,
        type,
        name,
        before,
        after,
        at,
        cell: cell === undefined ? undefined : [cell],
        source: source && trimSource(source)
      };
      const edited = await editFile(file, request, { ...context, ifRevision });
      edited.notes.forEach(note => reply.note(note));
      reply.text(
        `${edited.changed ? 'Edited' : 'Nothing to change in'} ${file}: ${counted(edited.count, 'cell')}, revision ${edited.revision}`
      );
      edited.cells.every(({ index, id, type }) => reply.line(`cell ${index}  ${id}  ${type}`));
    }
  ),

  run_cells: tool(
    "Run cells in the notebook's kernel, and give their outputs. After 45 s it gives the run's id instead, for wait_run.",
    false,
    {
      cells: CELLS,
      stale: z.boolean().optional().describe('Run only what it takes to make those cells fresh')
    },
    ({ cells, stale }, call) =>
      started(
        call,
        runInOpenHalf(call.file, { ...call.context, client: 'mcp', stale, selection: { cells } })
      )
  ),

  execute_code: tool(
    "Run code in the notebook's kernel without adding a cell. It can change the user's variables.",
    false,
    { code: z.string().min(1) },
    async ({ code }, call) =>
      started(call, queueRun(await kernelFile(call), { ...call.context, client: 'exec', code }))
  ),

  wait_run: tool(
    'Wait up to 45 s more for a run, and give its outputs.',
    true,
    { run: z.string().optional().describe("The run's id. The latest if absent") },
    async ({ run }, call) => {
      // The latest run that the server knows is an earlier one.
      const queuing = run === undefined && starting.get(call.file);
      if (queuing) return started(call, queuing);
      const { target, runs } = await findRuns(await kernelFile(call), run, call.context);
      if (!runs.length)
        throw new BridgeError('not_found', `${call.file} has no runs.`, 'Call run_cells.');
      await report(call, target, new RunProgress(runs.at(-1)!, call.file));
    }
  ),

  interrupt: tool(
    "Interrupt the notebook's kernel. Its variables stay.",
    false,
    {},
    async (_, call) => {
      await controlKernel(await locate(await kernelFile(call), call.context.server), 'interrupt');
      call.reply.text(`Interrupted the kernel of ${call.file}.`);
    }
  ),

  list_variables: tool(
    "List the kernel's variables, or describe one.",
    true,
    { name: z.string().optional() },
    async ({ name }, call) => {
      const { reply, context } = call;
      const { variables } = await listVariables(await kernelFile(call), {
        ...context,
        name,
        timeout: 20
      });
      if (!variables?.length)
        return reply.text(name ? `There is no variable ${name}.` : 'There are no variables.');
      if (name) return reply.text(JSON.stringify(variables[0], null, 1));
      const rows = columns(variables.map(({ name, type, value }) => [name, type, value]));
      if (!rows.every(row => reply.line(row)))
        reply.note(`There are ${rows.length} in all. Ask for one by name.`);
    }
  ),

  search: tool(
    'Find a regular expression in the sources and text outputs of notebooks.',
    true,
    {
      path: FOLDER,
      pattern: z.string().min(1),
      ignore_case: z.boolean().optional(),
      in: z.enum(['source', 'output']).optional()
    },
    async (
      { pattern, ignore_case: ignoreCase, in: part },
      { file, root, reply, context, waiting }
    ) => {
      const isWanted = (found: string) =>
        realPath(path.resolve(found)).startsWith(path.join(root, path.sep));
      const options = { ...context, signal: waiting, ignoreCase, in: part, max: 100, isWanted };
      const { matches, total, files, notes, error } = await searchFiles(pattern, [file], options);
      notes.forEach(note => reply.note(note));
      if (error) return reply.fail(error);
      reply.text(`${counted(total, 'match', 'matches')} in ${counted(files, 'file')}`);
      const shown = matches.filter(match =>
        reply.line(`${match.path}: cell ${match.index} ${match.in}: ${match.text}`)
      );
      if (shown.length < total) reply.note('Not all are shown. Narrow the search.');
    }
  ),

  current_cell: tool(
    'Give the cell that the user is on, in their editor or in JupyterLab.',
    true,
    { path: FOLDER },
    async (_, { file, root, reply, context }) => {
      const cell = await currentCell(file, context);
      if (!cell) return reply.text('The user is on no cell there. Ask which they mean.');
      const { source, file: found, ...facts } = cell;
      reply.text(JSON.stringify({ path: path.relative(root, realPath(found)), ...facts }));
      reply.source(source ?? '', true);
      if (!cell.saved)
        reply.note('This source is not saved. Ask the user to save before you edit the cell.');
    }
  )
};

function kernelFile({ file, context }: Call): Promise<string> {
  return openHalf(file, context.server);
}

function heading({ index, id, type, name, status, info }: CellResult): string {
  const state = info?.stale
    ? `stale (${staleReason(info)})`
    : info?.state === 'fresh'
      ? 'fresh'
      : status;
  return [`cell ${index}`, id, type, name && JSON.stringify(name), state]
    .filter(Boolean)
    .join('  ');
}

function firstLine(source: string): string {
  return source.trimStart().split('\n', 1)[0].slice(0, 80);
}

/** By file, the run whose start outlasted the client's patience, as when an environment is built. */
const starting = new Map<string, Promise<QueuedRun>>();

async function started(call: Call, queuing: Promise<QueuedRun>): Promise<void> {
  const { file, waiting, reply } = call;
  starting.set(file, queuing);
  const queued = await Promise.race([
    queuing,
    waiting.aborted ? null : once(waiting, 'abort').then(() => null)
  ]).finally(() => {
    // It is kept for wait_run only if this call gave up on it.
    if (!waiting.aborted && starting.get(file) === queuing) starting.delete(file);
  });
  if (!queued)
    return reply.text(
      'The kernel is still starting, and the run will follow. Call wait_run in a while.'
    );
  const { target, progress, notes } = queued;
  [...notes, ...othersText(progress.run.cells)].forEach(note => reply.note(note));
  await report(call, target, progress);
}

async function report({ reply, waiting }: Call, { server }: Target, progress: RunProgress) {
  const outputs = (progress.outputs = new RunOutputs());
  const error = await waitForRun(server, progress, { signal: waiting });
  const { id, status, cells } = progress.run;
  reply.text(`run ${id}: ${cells.length ? status : 'nothing to run'}`);
  if (error?.code === 'timeout')
    reply.note('It goes on. Call wait_run with this id, or interrupt.');
  else if (error) reply.fail(error);
  for (const problem of await unstored(server, progress))
    reply.note(`${problem.message} ${problem.hint}`);
  for (const [at, cell] of cells.entries()) {
    // The cell that raised is the one to see.
    if (reply.isFull && cell.status !== 'error') continue;
    const placed = outputs
      .of(at)
      .map(output =>
        output.output_type === 'error' ? { ...output, ...progress.errorOf(at, output) } : output
      );
    reply.text(`== ${cell.index === null ? 'code' : `cell ${cell.index}`}  ${cell.status}`);
    reply.outputs(placed);
  }
  if (reply.isFull) reply.note('Some outputs are left out. Get them with read_cells.');
}
