import path from 'node:path';
import { makeFolder, readIfPresent, writeAtomically } from '../../client/files';
import { asArgument } from '../../client/shell';
import {
  destinationOf,
  type DestinationOptions,
  type Format,
  formatOf,
  notebookMark,
  signed
} from '../export/destination';
import { htmlReport } from '../export/html';
import { FIGURES, markdownReport } from '../export/markdown';
import { nobookReport } from '../export/nobook';
import { reportNotebook, withoutInput } from '../export/notebook';
import type { Outcome, ServerOptions } from '../outcome';
import type { Asset } from '../present/assets';
import { asRanges, counted } from '../present/cut';
import { type CellResult, readResults, type Results } from '../results/read';
import { withNotes } from '../sending';
import { note } from '../terminal';

interface Options extends ServerOptions, DestinationOptions {
  /** False with `--no-input`. */
  input: boolean;
}

const MAX_LISTED = 10;

export default async function exportReport(file: string, options: Options): Promise<Outcome> {
  const format = formatOf(options);
  const results = await readResults(file, options.server);
  const output = destinationOf(results.document, format, options);
  const hidden = !options.input;
  const report = render(hidden ? withoutInput(results) : results, format, hidden, output);

  // The figures go first, so that the report never links to one that is missing.
  const figures = (report.figures ?? []).map(({ name, bytes }) =>
    put(path.join(path.dirname(output), FIGURES, name), bytes)
  );
  put(output, Buffer.from(report.text));

  // Which kernel made an output is nothing to the reader of a report.
  const stale = results.cells
    .filter(({ standing }) => standing?.stale && standing.state !== 'earlier_kernel')
    .map(({ index }) => index);
  const notes = [...results.notes, ...warnings(file, results.cells, stale)];
  if (!options.json) notes.forEach(note);
  const beside = figures.length
    ? `, and ${counted(figures.length, 'figure')} in ${path.dirname(figures[0])}`
    : '';
  return {
    data: { path: output, format, figures, stale, ...withNotes(notes) },
    text: `Wrote ${output}${beside}.`
  };
}

function render(
  results: Results,
  format: Format,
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
      return { text: nobookReport(results, hidden, output) };
  }
}

function put(file: string, bytes: Buffer): string {
  makeFolder(path.dirname(file));
  if (!readIfPresent(file)?.equals(bytes)) writeAtomically(file, bytes);
  return file;
}

function warnings(file: string, cells: readonly CellResult[], stale: readonly number[]): string[] {
  const code = cells.filter(({ type, source }) => type === 'code' && source.trim());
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
