import type { Language } from './languages';

export const words = (list: string): ReadonlySet<string> => new Set(list.trim().split(/\s+/));

/** Cell magics whose body is ordinary code, which therefore stays live in the script. */
const WRAPPERS = words(`time timeit capture prun debug memit mprun lprun snakeviz pyinstrument
  scalene px ipytest pytest opts output cache`);

/** Cell magics that Jupytext writes as a marker's `language=`. */
const LANGUAGES = words(`R bash sh python python2 python3 coconut javascript js perl html latex
  markdown pypy ruby script svg matlab octave idl robotframework sas spark sql cython haskell tcl
  gnuplot`);

const OTHERS = words(`writefile file sx system cmd powershell HTML SVG julia bigquery sparksql
  pyspark configure local cypher sparql gremlin dot mermaid manim fortran ai`);

const SHELL_COMMANDS = words(`pip pip3 conda mamba uv apt apt-get brew npm python python3 jupyter
  git wget curl ls cd pwd cat head tail cp mv rm rmdir mkdir echo tar unzip gunzip grep chmod
  nvidia-smi kaggle gdown gsutil aws sudo bash sh`);

/** One-word questions, which in a comment are prose and not a request for help. */
const QUESTIONS = words(`why what how when where who which really ok okay right correct needed
  necessary maybe todo fixme bug unused useful optional remove delete keep done works working
  yes no huh sure better faster wrong redundant obsolete deprecated duplicate`);

/** Only the start of a line decides, which bounds the cost of the patterns below. */
const START = 240;

const ASSIGNMENT = /^[A-Za-z_][\w.]*(?:, ?[A-Za-z_]\w*)* *= *(?=[%!])/;
const HELP = /^(?:\?\??[%\w.*]+|[%A-Za-z_*][\w.*]*\?\??) *$/;
const AUTOMAGIC =
  /^(?:pip|conda|cd|ls|cat|cp|mv|rm|rmdir|mkdir) +(?!(?:if|in|is|and|or|not|for)\b)(?:[\w~"'$]|[-/][-\w]|\.[./])/;

/** Whether `text`, an unindented line at the start of a statement, is for the kernel alone. */
export function isMagic(text: string, language: Language): boolean {
  const start = text.slice(0, START);
  if (!language.pythonic) return isPlainMagic(start, language);
  return (
    /^[%!?]/.test(start) ||
    HELP.test(start) ||
    ASSIGNMENT.test(start) ||
    AUTOMAGIC.test(start) ||
    /^[A-Za-z_][\w.]*[[(][^#]*[\w\])]\?\??$/.test(start)
  );
}

/** Whether `text` is a magic beyond doubt, so that even in a comment it is not taken for prose. */
export function isPlainMagic(text: string, language: Language): boolean {
  const start = text.slice(0, START);
  if (language.comment === '%') return false;
  if (language.name === 'rust') return /^:[a-z_]{2,}(?: |$)/.test(start);
  if (!language.pythonic) return isPercentMagic(start);
  if (HELP.test(start)) {
    const word = /^([A-Za-z]+)\?+ *$/.exec(start)?.[1];
    return !word || !(QUESTIONS.has(word.toLowerCase()) || /^[A-Z][a-z]+$/.test(word));
  }
  const command = start.slice(ASSIGNMENT.exec(start)?.[0].length ?? 0);
  if (command.startsWith('! ')) return SHELL_COMMANDS.has(command.slice(1).trim().split(' ')[0]);
  // `#!/usr/bin/env python` is an interpreter line wherever it stands.
  return isPercentMagic(command) || /^!(?!\/usr\/|\/bin\/)[A-Za-z.~$/{]/.test(command);
}

/** One letter, as in `%d items`, is a format code; R's magic is the exception. */
function isPercentMagic(text: string): boolean {
  return /^%{1,2}(?:[A-Za-z_][\w.]+|R)(?:[ \t]|$)/.test(text);
}

function cellMagic(line: string): string | undefined {
  return /^%%([A-Za-z_][\w.]*)(?:[ \t]|$)/.exec(line.slice(0, START))?.[1];
}

/** Whether the line is a cell magic that IPython or a common extension provides. */
export function isKnownCellMagic(line: string): boolean {
  const name = cellMagic(line) ?? '';
  return WRAPPERS.has(name) || LANGUAGES.has(name) || OTHERS.has(name);
}

/** Whether the line is a cell magic under which the cell is not code of the script's language. */
export function isForeignMagic(line: string): boolean {
  const name = cellMagic(line);
  return name !== undefined && !WRAPPERS.has(name);
}

/** Whether `language="name"` in a marker stands for the cell magic `%%name`. */
export function isMagicLanguage(name: unknown, language: Language): name is string {
  return typeof name === 'string' && LANGUAGES.has(name) && name !== language.name;
}
