/** A cell's code as steps. */

import { type Language, sha256 } from '../script';
import { type Action, type Step, UNKNOWN } from './actions';
import { asPython } from './magics';
import { normalize } from './normalize';
import { type Node, parseStatements, spell } from './tree';
import { Walker } from './walk';

export interface Analysis {
  /** A hash of the code, less comments and spacing. Every release stores and compares this one. */
  readonly code: string;
  /** A hash that is also the same after a formatter has rewritten the code. */
  readonly normalized: string;
  readonly steps: readonly Step[];
}

/** In characters of source. The least recently used cells give way. */
const CACHE_SIZE = 16 << 20;
/** The parser gives false errors on very long input, and it would hold up the page. */
const MAX_PARSED = 200_000;

const cache = new Map<string, Analysis>();
let cached = 0;

export function digest(text: string): string {
  return sha256(text).slice(0, 12);
}

export function analyze(source: string, language: Language | undefined): Analysis {
  if (language?.name !== 'python') {
    // All we know is that each cell may build on those before it.
    return unread(source, language?.comment, {
      type: 'bind',
      name: UNKNOWN,
      sources: [],
      group: 0
    });
  }
  const analysis = cache.get(source) ?? analyzePython(source);
  if (!cache.delete(source)) cached += source.length + 100;
  cache.set(source, analysis);
  for (const oldest of cache.keys()) {
    if (cached <= CACHE_SIZE) break;
    cache.delete(oldest);
    cached -= oldest.length + 100;
  }
  return analysis;
}

function analyzePython(source: string): Analysis {
  try {
    const python = source.length > MAX_PARSED ? null : asPython(source);
    const statements = python === null ? null : parseStatements(python);
    if (statements) {
      const steps = statements.map(stepOf);
      const code = digest(steps.map(({ code }) => code).join());
      return { code, normalized: digest(normalize(python!, statements)), steps };
    }
  } catch (error) {
    // Code can be nested too deeply to follow.
    if (!(error instanceof RangeError)) throw error;
  }
  return unread(source, '#', { type: 'doubt', reach: 'all' });
}

function stepOf(statement: Node): Step {
  const walker = new Walker();
  walker.visit(statement);
  const { actions, routines, pure } = walker;
  return { code: digest(spell(statement)), actions, routines, pure };
}

function unread(source: string, comment: string | undefined, action: Action): Analysis {
  const code = digest(withoutComments(source, comment));
  return {
    code,
    normalized: code,
    steps: [{ code, actions: [action], routines: [], pure: false }]
  };
}

function withoutComments(source: string, sign?: string): string {
  const isCode = (line: string): boolean => !!line && !(sign && line.trimStart().startsWith(sign));
  return source
    .split('\n')
    .map(line => line.trimEnd())
    .filter(isCode)
    .join('\n');
}
