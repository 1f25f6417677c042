import { columns } from '../../notebook/outputs/bounds';
import { asArgument } from '../../client/shell';
import { printable } from '../../notebook/outputs/ansi';
import {
  type CellChoice,
  cellHistory,
  type HistoryEntry,
  oneIndex
} from '../../operations/results/history';
import { readResults } from '../../operations/results/read';
import { duration } from '../../protocol';
import type { Outcome, ServerOptions } from '../outcome';
import { cut } from '../../notebook/outputs/bounds';
import { limitsOf } from '../present/cut';
import { localTime } from '../present/outline';

interface Options extends ServerOptions, CellChoice {
  limit: number;
  full?: boolean;
}

export default async function history(file: string, options: Options): Promise<Outcome> {
  const results = await readResults(file, options.server, () => []);
  const at = oneIndex(results.document, options, '`history`');
  const { index, id, name } = results.cells[at];
  const all = cellHistory(results, at);
  const entries = options.full ? all : all.slice(0, options.limit);
  const omitted = all.length - entries.length;
  const data = { path: file, cell: { index, id, name }, results: entries, omitted };
  if (!all.length) return { data, notes: results.notes, text: `Cell ${index} has no results.` };

  const limits = limitsOf(options.full ? { full: true } : { maxLines: 8 });
  const lines = columns(entries.map(row)).flatMap((line, i) => {
    const change = printable(entries[i].change?.map(text => `    ${text}`).join('\n') ?? '');
    return [line, ...(change ? [cut(change, limits, () => 'get all with --full')] : [])];
  });
  if (omitted) lines.push(`[${omitted} earlier; get them with --full]`);
  if (all.at(-1)!.back)
    lines.push(`To see one: jupyter-bridge show ${asArgument(file)} --cell ${index} --back N`);
  return { data, notes: results.notes, text: lines.join('\n') };
}

function row({ back, time, duration: seconds, status, change }: HistoryEntry): string[] {
  return [
    back ? `back ${back}` : 'shown',
    time === null ? '' : localTime(time),
    seconds === null ? '' : duration(seconds),
    status,
    change === null ? 'first kept' : change.length ? 'source changed:' : 'same source'
  ];
}
