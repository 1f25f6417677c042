/** Writing a report from a file's stored outputs. */

import path from 'node:path';
import { makeFolder, readIfPresent, writeAtomically } from '../../client/fs/files';
import { asArgument } from '../../client/shell';
import { isSkipped } from '../../script';
import { asRanges, type Context } from '../context';
import type { Asset } from '../results/assets';
import { type CellResult, readResults, type Results } from '../results/read';
import {
  destinationOf,
  type DestinationOptions,
  notebookMark,
  reportFormat,
  type ReportFormat,
  signed
} from './destination';
import { htmlReport } from './html';
import { missingAttachments } from './images';
import { FIGURES, markdownReport } from './markdown';
import { nobookReport } from './nobook';
import { forReader, reportNotebook } from './notebook';

export interface ExportOptions extends Context, DestinationOptions {
  /** False with `--no-input`. */
  input: boolean;
}

const MAX_LISTED = 10;

/** `stale` has the indexes of the cells whose outputs are out of date. */
export async function exportReport(file: string, options: ExportOptions) {
  const format = reportFormat(options);
  const results = await readResults(file, options.server);
  const output = destinationOf(results.document, format, options);
  const hidden = !options.input;
  const report = render(forReader(results, hidden), format, hidden, output);

  // The figures go first, so that the report never links to one that is missing.
  const figures = (report.figures ?? []).map(({ name, bytes }) =>
    put(path.join(path.dirname(output), FIGURES, name), bytes)
  );
  put(output, Buffer.from(report.text));

  // Which kernel made an output is nothing to the reader of a report. One with no duration was made
  // elsewhere, and is stale only if its source has changed.
  const stale = results.cells
    .filter(
      ({ info }) => info?.stale && (info.state !== 'earlier_kernel' || info.seconds === undefined)
    )
    .map(({ index }) => index);
  const notes = [
    ...results.notes,
    ...warnings(file, results.cells, stale),
    ...missingAttachments(results.cells)
  ];
  return { path: output, format, figures, stale, notes };
}

function render(
  results: Results,
  format: ReportFormat,
  hidden: boolean,
  output: string
): { text: string; figures?: Asset[] } {
  switch (format) {
    case 'html':
      return { text: signed(htmlReport(results, hidden)) };
    case 'md': {
      const { text, figures } = markdownReport(results, path.dirname(output));
      return { text: signed(text), figures };
    }
    case 'ipynb':
      return { text: reportNotebook(results, hidden, notebookMark(results.cells)) };
    case 'out.py':
      return { text: nobookReport(results, output) };
  }
}

function put(file: string, bytes: Buffer): string {
  makeFolder(path.dirname(file));
  if (!readIfPresent(file)?.equals(bytes)) writeAtomically(file, bytes);
  return file;
}

function warnings(file: string, cells: readonly CellResult[], stale: readonly number[]): string[] {
  const code = cells.filter(cell => cell.type === 'code' && cell.source.trim() && !isSkipped(cell));
  const having = (...states: CellResult['status'][]) =>
    code.filter(({ status }) => states.includes(status)).map(({ index }) => index);
  const [busy, idle] = [having('queued', 'running'), having('never_run', 'aborted')];
  return [
    stale.length &&
      `Stale outputs in ${listed(stale)}. To renew them: jupyter-bridge run ${asArgument(file)} --stale`,
    busy.length && `The outputs are not complete in ${listed(busy)}, since the run goes on.`,
    idle.length && `No run has reached ${listed(idle)}, and export runs nothing.`
  ].filter(warning => typeof warning === 'string');
}

function listed(indexes: readonly number[]): string {
  const ranges = indexes.length > MAX_LISTED ? asRanges(indexes) : indexes;
  const more = ranges.length > MAX_LISTED ? ' and more' : '';
  return `${indexes.length > 1 ? 'cells' : 'cell'} ${ranges.slice(0, MAX_LISTED).join(', ')}${more}`;
}
