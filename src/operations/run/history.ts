/** A file's past and pending runs. */

import path from 'node:path';
import { isSameFile, makeFolder, readIfPresent, writeAtomically } from '../../client/fs/files';
import { cancelRun, getRun, listRuns } from '../../client/http/api';
import { locate, type Server } from '../../client/servers/locate';
import { asArgument } from '../../client/shell';
import { formatOf } from '../../notebook/formats';
import { cellJson } from '../../notebook/ipynb/cell';
import { ipynbJson, writeIpynb } from '../../notebook/ipynb/write';
import { BridgeError, type Run } from '../../protocol';
import { languageOf, python } from '../../script';
import type { Context, Failure } from '../context';
import { defaultMetadata } from '../convert/notebook';
import { replayRun } from './follow';

export interface RunsExportOptions {
  output?: string;
  force?: boolean;
}

/** How long `cancel` waits for a cell to heed the interrupt, in seconds. */
const CANCEL_WAIT = 10;

/** Oldest first. With `id`, or its start, only that run. */
export async function findRuns(file: string, id: string | undefined, context: Context) {
  const target = await locate(file, context.server);
  const all = await listRuns(target.server, target.path);
  const runs = id === undefined ? all : all.filter(run => id && run.id.startsWith(id));
  if (id === undefined || runs.length === 1) return { target, runs };
  const message = runs.length ? `Several runs start with ${id}.` : `${file} has no run ${id}.`;
  throw new BridgeError('not_found', message, `List them: jupyter-bridge runs ${asArgument(file)}`);
}

export function shortId({ id }: Run): string {
  return id.slice(0, 8);
}

/** Resolves to the run as it then is, with an error if it goes on all the same. */
export async function cancel(
  server: Server,
  { id }: Run,
  file: string
): Promise<{ run: Run; error?: Failure }> {
  let run = await cancelRun(server, id);
  if (run.status === 'running') run = await getRun(server, id, CANCEL_WAIT);
  if (run.status !== 'running') return { run };
  const message = `The kernel was interrupted, but the run goes on after ${CANCEL_WAIT} s.`;
  const hint = `To end it by force, and lose its variables: jupyter-bridge restart ${asArgument(file)}`;
  return { run, error: { code: 'timeout', message, hint } };
}

/** Write the runs as a notebook, with a cell for each time that code ran. */
export async function exportRuns(
  server: Server,
  runs: readonly Run[],
  file: string,
  options: RunsExportOptions
) {
  const output = destination(file, options);
  const written: object[] = [];
  // An isolated run had a kernel of its own, so it is no part of the story unless asked for by id.
  for (const run of runs.filter(({ fresh }) => !fresh || runs.length === 1)) {
    const { cells, outputs } = await replayRun(server, run, file);
    cells.forEach(({ source, execution_count, started }, at) => {
      const fields = { id: `${shortId(run)}-${at}`, execution_count, outputs: outputs.of(at) };
      if (started) written.push(cellJson({ type: 'code', source, metadata: {} }, {}, fields));
    });
  }
  makeFolder(path.dirname(output));
  writeAtomically(
    output,
    writeIpynb(ipynbJson(written, defaultMetadata(languageOf(file) ?? python)))
  );
  return { output, cells: written.length };
}

function destination(file: string, { output, force }: RunsExportOptions): string {
  const { dir, name } = path.parse(file);
  output ??= path.join(dir, `${name}.runs.ipynb`);
  if (!formatOf(output).holdsOutputs || isSameFile(output, file)) {
    const hint = 'Name another .ipynb with --output.';
    throw new BridgeError('bad_request', `The runs cannot be written to ${output}.`, hint);
  }
  if (!force && readIfPresent(output)?.length) {
    const hint = 'Name another file with --output, or replace it with --force.';
    throw new BridgeError('conflict', `${output} already exists.`, hint);
  }
  return output;
}
