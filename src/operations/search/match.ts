/** Finding a pattern in a file's sources and text outputs, line by line. */

import vm from 'node:vm';
import { printable } from '../../notebook/outputs/ansi';
import { joinStreams, outputText, withoutBase64 } from '../../notebook/outputs/text';
import { BridgeError } from '../../protocol';
import type { Results } from '../results/read';

export type Part = 'source' | 'output';

export interface Match {
  path: string;
  index: number;
  id: string;
  name: string | null;
  in: Part;
  /** In a script: the line that matches, or for an output the first of its cell. Else null. */
  line: number | null;
  /** Counted from 1 in the cell's source, or in the text of its outputs. */
  cell_line: number;
  text: string;
}

export interface PatternOptions {
  ignoreCase?: boolean;
  fixedStrings?: boolean;
}

const WIDTH = 200;
const PATIENCE_MS = 10_000;

export function compile(pattern: string, { ignoreCase, fixedStrings }: PatternOptions): RegExp {
  // Python and grep -P put this flag in the pattern.
  const inline = !fixedStrings && pattern.startsWith('(?i)');
  const source = fixedStrings
    ? pattern.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&')
    : pattern.slice(inline ? '(?i)'.length : 0);
  const flags = ignoreCase || inline ? 'i' : '';
  let problem = '';
  // The Unicode mode knows `\p{L}`, but refuses escapes that people are used to, such as `\-`.
  for (const mode of ['u', '']) {
    try {
      return new RegExp(source, flags + mode);
    } catch (error) {
      problem = (error as Error).message.split(': ').at(-1)!.toLowerCase();
    }
  }
  throw new BridgeError(
    'bad_request',
    `The pattern is not a regular expression: ${problem}.`,
    'To search for the text as it is, add --fixed-strings.'
  );
}

export function findMatches(
  { document, cells }: Results,
  pattern: RegExp,
  parts: readonly Part[],
  whole: boolean
): Match[] {
  const matches: Match[] = [];
  withinTime(document.path, () => {
    for (const { index, id, name, source, outputs } of cells) {
      const { startLine, sourceLine } = document.cells[index];
      for (const part of parts) {
        const texts = part === 'source' ? [source] : joinStreams(outputs).map(outputText);
        const all = printable(withoutBase64(texts.filter(Boolean).join('\n')));
        (all ? all.split('\n') : []).forEach((text, offset) => {
          const at = text.search(pattern);
          if (at < 0) return;
          const line = sourceLine && (part === 'source' ? sourceLine + offset : startLine);
          const where = { in: part, line: line ?? null, cell_line: offset + 1 };
          const shown = whole ? text : around(text, at);
          matches.push({ path: document.path, index, id, name, ...where, text: shown });
        });
      }
    }
  });
  return matches;
}

function around(text: string, at: number): string {
  if (text.length <= WIDTH) return text;
  const from = Math.max(0, Math.min(at - WIDTH / 4, text.length - WIDTH));
  const part = text.slice(from, from + WIDTH).replace(/\p{Cs}/gu, '');
  return `${from ? '…' : ''}${part}${from + WIDTH < text.length ? '…' : ''}`;
}

const context = vm.createContext({ work: undefined });
const call = new vm.Script('work()');

/** A pattern such as `(a+)+b` can take years, and only `vm` can stop a regular expression. */
function withinTime(file: string, work: () => void): void {
  try {
    call.runInContext(Object.assign(context, { work }), { timeout: PATIENCE_MS });
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'ERR_SCRIPT_EXECUTION_TIMEOUT') throw error;
    throw new BridgeError(
      'bad_request',
      `The pattern took more than ${PATIENCE_MS / 1000} seconds on ${file}.`,
      'Leave out nested repeats such as (a+)+, or add --fixed-strings.'
    );
  }
}
