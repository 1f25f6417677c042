/** The history of runs as a notebook, with a cell for each time that code ran. */

import path from 'node:path';
import { isSameFile, makeFolder, readIfPresent, writeAtomically } from '../../client/files';
import type { Target } from '../../client/locate';
import { replayRun } from '../../client/run/replay';
import { BridgeError, type Run } from '../../protocol';
import { languageOf, python, writeNotebook } from '../../script';
import { defaultMetadata } from '../convert/notebook';
import type { Outcome } from '../outcome';
import { counted } from '../present/cut';
import { sourceLines } from '../results/nbformat';
import { shortId } from './present';

export interface ExportOptions {
  output?: string;
  force?: boolean;
}

export async function exportRuns(
  { server }: Target,
  runs: readonly Run[],
  file: string,
  options: ExportOptions
): Promise<Outcome> {
  const output = destination(file, options);
  const cells: object[] = [];
  // A fresh run had a kernel of its own, so it is no part of the story unless asked for by id.
  for (const run of runs.filter(({ fresh }) => !fresh || runs.length === 1)) {
    const { progress, outputs } = await replayRun(server, run, file);
    progress.run.cells.forEach(({ source, execution_count, started }, at) => {
      if (!started) {
        return;
      }
      cells.push({
        cell_type: 'code',
        execution_count,
        id: `${shortId(run)}-${at}`,
        metadata: {},
        outputs: outputs.of(at),
        source: sourceLines(source)
      });
    });
  }
  const metadata = defaultMetadata(languageOf(file) ?? python);
  makeFolder(path.dirname(output));
  writeAtomically(output, writeNotebook({ cells, metadata, nbformat: 4, nbformat_minor: 5 }));
  return {
    data: { output, cells: cells.length },
    text: `Wrote ${counted(cells.length, 'cell')} to ${output}.`
  };
}

function destination(file: string, { output, force }: ExportOptions): string {
  const { dir, name } = path.parse(file);
  output ??= path.join(dir, `${name}.runs.ipynb`);
  if (!/\.ipynb$/i.test(output) || isSameFile(output, file)) {
    const hint = 'Name another .ipynb with --output.';
    throw new BridgeError('bad_request', `The runs cannot be written to ${output}.`, hint);
  }
  if (!force && readIfPresent(output)?.length) {
    const hint = 'Name another file with --output, or replace it with --force.';
    throw new BridgeError('conflict', `${output} already exists.`, hint);
  }
  return output;
}
