import { printable } from '../../notebook/outputs/ansi';
import { counted } from '../../operations/context';
import type { Match } from '../../operations/search/match';
import { searchFiles, type SearchOptions } from '../../operations/search/search';
import type { Outcome } from '../outcome';
import { paint } from '../terminal';

export default async function search(
  text: string,
  paths: string[],
  options: SearchOptions
): Promise<Outcome> {
  const { notes, error, ...data } = await searchFiles(text, paths, options);
  const { matches, total, files } = data;
  const lines = matches.map(describe);
  if (total > matches.length) {
    const rest = counted(total - matches.length, 'more match', 'more matches');
    lines.push(`[… ${rest}; narrow the search, raise --max, or get all with --full]`);
  }
  if (!total && !error) options.onNote?.(`No match in ${counted(files, 'file')}.`);
  return { data, text: lines.join('\n'), notes, error };
}

/** With a line number, it starts as editors expect of grep. */
function describe(match: Match): string {
  const { path, index, line, text } = match;
  const place = `${printable(path)}${line === null ? '' : `:${line}`}: cell ${index}`;
  const part = match.in === 'output' ? ' output' : line === null ? ` line ${match.cell_line}` : '';
  return `${paint('stdout', 'dim', `${place}${part}:`)} ${text}`;
}
