import { printable } from '../../client/ansi';
import { BridgeError } from '../../protocol';
import type { CommonOptions, Failure, Outcome } from '../outcome';
import { counted } from '../present/cut';
import { resultsFrom } from '../results/read';
import { activeFiles, filesUnder } from '../search/files';
import { compile, findMatches, type Match, type Part, type PatternOptions } from '../search/match';
import { withNotes } from '../sending';
import { note, paint } from '../terminal';

interface Options extends CommonOptions, PatternOptions {
  in?: Part;
  max: number;
  full?: boolean;
}

export default async function search(
  text: string,
  paths: string[],
  options: Options
): Promise<Outcome> {
  const pattern = compile(text, options);
  const parts: Part[] = options.in ? [options.in] : ['source', 'output'];
  const limit = options.full ? Infinity : options.max;
  const serverOf = options.in === 'source' ? () => null : await activeFiles();
  const matches: Match[] = [];
  const notes: string[] = [];
  let [total, files] = [0, 0];
  let failure: Failure | undefined;

  for (const { file, named } of filesUnder(paths.length ? paths : ['.'])) {
    const results = await resultsFrom(file, serverOf(file)).catch((error: unknown) => {
      if (!(error instanceof BridgeError)) throw error;
      const { code, message, hint } = error;
      if (named && !failure) failure = { code, message, hint };
      else notes.push(`Skipped: ${message}`);
    });
    if (!results) continue;
    const found = findMatches(results, pattern, parts, !!options.full);
    for (const match of found.slice(0, limit - matches.length)) matches.push(match);
    notes.push(...results.notes);
    total += found.length;
    files++;
  }

  const lines = matches.map(describe);
  if (total > matches.length) {
    const rest = counted(total - matches.length, 'more match', 'more matches');
    lines.push(`[… ${rest}; narrow the search, raise --max, or get all with --full]`);
  }
  if (!options.json) {
    notes.forEach(note);
    if (!total && !failure) note(`No match in ${counted(files, 'file')}.`);
  }
  const data = { matches, total, files, ...withNotes(notes) };
  return { data, text: lines.join('\n'), error: failure };
}

/** With a line number, it starts as editors expect of grep. */
function describe(match: Match): string {
  const { path, index, line, text } = match;
  const place = `${printable(path)}${line === null ? '' : `:${line}`}: cell ${index}`;
  const part = match.in === 'output' ? ' output' : line === null ? ` line ${match.cell_line}` : '';
  return `${paint('stdout', 'dim', `${place}${part}:`)} ${text}`;
}
