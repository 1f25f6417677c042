import { type Cell, type CellType, entries, isRecord, type Metadata, without } from '../cell';
import { isMagicLanguage } from '../syntax/magics';
import { isPlainKey, type Options } from '../syntax/options';
import type { Syntax } from '../syntax/syntax';

/**
 * Between a marker's options and a cell. Most options are just metadata, but Jupytext gives a
 * meaning to a few keys. Metadata that would be taken for those is written under `LITERAL`.
 */

const LITERAL = 'cell_metadata';
const STRUCTURAL = ['cell_type', 'endofcell', LITERAL];

export interface Meaning {
  readonly type: CellType;
  readonly metadata: Metadata;
  /** The first line of the source, with its `\n`, when the marker holds it as `language=`. */
  readonly opening: string;
}

/** `implied` is the type that the cell's text suggests, which holds unless the marker names one. */
export function interpret(
  options: Options,
  implied: CellType | undefined,
  syntax: Syntax
): Meaning {
  let { metadata } = options;
  const { cell_type: named, language, magic_args: args, [LITERAL]: literal } = metadata;
  let type = options.type ?? implied;
  if (!options.type && (named === 'markdown' || named === 'raw' || named === 'code')) {
    type = named;
    metadata = without(metadata, 'cell_type');
  }
  if (!type) {
    type = isActive(metadata, 'ipynb') === false ? 'raw' : 'code';
    if (metadata.active === '') metadata = without(metadata, 'active');
  }
  let opening = '';
  if (type === 'code' && isMagicLanguage(language, syntax.language)) {
    const hasArgs = typeof args === 'string' && !/[\r\n]/.test(args);
    opening = `%%${language}${hasArgs ? ` ${args}` : ''}\n`;
    metadata = without(metadata, 'language', ...(hasArgs ? ['magic_args'] : []));
  }
  if (isRecord(literal)) metadata = { ...without(metadata, LITERAL), ...literal };
  return { type, metadata, opening };
}

/** The options that `interpret` takes back to this meaning. */
export function describe({ type, metadata, opening }: Meaning, syntax: Syntax): Options {
  const clashes = ([key, value]: [string, unknown]): boolean =>
    !isPlainKey(key) ||
    STRUCTURAL.includes(key) ||
    (opening !== '' && (key === 'language' || key === 'magic_args')) ||
    (key === 'language' && isMagicLanguage(value, syntax.language));
  const pairs = entries(metadata).filter(pair => !clashes(pair));
  const literal = entries(metadata).filter(clashes);
  if (opening) {
    const [language, ...args] = opening.slice(2, -1).split(' ');
    if (args.length) pairs.push(['magic_args', args.join(' ')]);
    pairs.push(['language', language]);
  }
  if (literal.length) pairs.push([LITERAL, Object.fromEntries(literal)]);
  const implied = type === 'code' && isActive(metadata, 'ipynb') !== false;
  return { type: implied ? undefined : type, metadata: Object.fromEntries(pairs) };
}

/** The start of a cell's source that a marker can hold as `language=`, if any. */
export function openingOf({ type, source }: Cell, syntax: Syntax): string {
  if (type !== 'code' || !source.startsWith('%%')) return '';
  const [line] = source.split('\n', 1);
  return isMagicLanguage(line.slice(2).split(' ', 1)[0], syntax.language) ? `${line}\n` : '';
}

/** Whether a cell is live in files with this extension; `undefined` if it does not say. */
export function isActive(metadata: Metadata, extension: string): boolean | undefined {
  const { active, tags, run_control: control } = metadata;
  if (isRecord(control) && control.frozen === true) return extension === 'ipynb';
  const tag: unknown = Array.isArray(tags)
    ? tags.find(item => typeof item === 'string' && item.startsWith('active-'))
    : undefined;
  const list = typeof active === 'string' ? active : tag;
  if (typeof list !== 'string') return undefined;
  const places = list.toLowerCase().split(/[-.,]/);
  // A tag such as `active-learning` names no kind of file.
  if (list === tag && !places.some(place => /^(?:ipynb|py|md|rmd|r|jl)$/.test(place)))
    return undefined;
  return places.includes(extension);
}
