import { isRecord, type Metadata } from '../cell';
import { type Language, languageOf, python } from './languages';

/** What a script's name and header settle about how its cells are written. */
export interface Syntax {
  readonly language: Language;
  /** The language's comment sign. */
  readonly sign: string;
  /** In lower case, without the dot. */
  readonly extension: string;
  /** Whether the script has a Jupytext header. */
  readonly declared: boolean;
  /** The `format_name` of that header. */
  readonly format: string | undefined;
  /** Its `format_version`. */
  readonly version: string | undefined;
  /** Magics are written as they are, so a comment is never one. */
  readonly bareMagics: boolean;
  /** New markdown cells are written as strings with these quotes. */
  readonly proseQuotes: string | undefined;
  /** What opens and closes an explicit cell of the light dialect. */
  readonly brackets: readonly [open: string, close: string];
}

export function syntaxOf(path: string, metadata: Metadata | undefined): Syntax {
  const language = languageOf(path) ?? python;
  const options = isRecord(metadata?.jupytext) ? metadata.jupytext : {};
  const { text_representation: form, cell_markers: markers, comment_magics: commented } = options;
  const format =
    isRecord(form) && typeof form.format_name === 'string' ? form.format_name : undefined;
  const custom = typeof markers === 'string' ? markers : '';
  const pair = /^(region),(endregion)$|^(\{\{\{),(\}\}\})$/.exec(custom);
  return {
    language,
    sign: language.comment,
    extension: path.slice(path.lastIndexOf('.') + 1).toLowerCase(),
    declared: metadata !== undefined,
    format,
    version: isRecord(form) ? String(form.format_version) : undefined,
    bareMagics: typeof commented === 'boolean' ? !commented : format === 'hydrogen',
    proseQuotes: language.pythonic && language.longQuotes.includes(custom) ? custom : undefined,
    brackets: pair ? [pair[1] ?? pair[3], pair[2] ?? pair[4]] : ['+', '-']
  };
}
