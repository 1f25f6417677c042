/** Jupytext's Markdown, and R Markdown, in which a fence's first line has all the options. */

import { type Cell, isRecord, type Metadata, sameJSON, without } from '../cell';
import { isActive } from '../read/meaning';
import { type Language, languageNamed, python } from '../syntax/languages';
import { isMagicLanguage } from '../syntax/magics';
import { formatOptions, parseOptions } from '../syntax/options';
import type { Style } from '../syntax/styles';
import type { Syntax } from '../syntax/syntax';
import { asOptions, Body, Care, fromOptions } from './block';
import type { Chunk, Reading, Variant } from './fenced';
import { knownLanguage } from './fences';
import { underJupyter } from './front';
import { CHUNK, chunkLanguage, formatChunkOptions, parseChunkOptions } from './knitr';
import { declaredIn, settleDeclared } from './quarto';

/** How a kind writes the language and the options after its backticks. */
interface Header {
  options(info: string): Metadata;
  format(language: string, options: Metadata, old?: string): string;
  /** How code in the kernel's language is written. */
  style(syntax: Syntax): Style;
}

const PLAIN: Header = {
  options: info => parseOptions(info.replace(/^\S*/, '')).metadata,
  format: (language, metadata, old) =>
    `${old?.split(/\s/, 1)[0] ?? language} ${formatOptions({ metadata })}`.trim(),
  style: () => 'verbatim'
};

const KNITR: Header = {
  options: info => parseChunkOptions(CHUNK.exec(info)![2] ?? ''),
  format(language, options, old) {
    const [, word = language === 'R' ? 'r' : language, rest = ''] = CHUNK.exec(old ?? '') ?? [];
    const text = formatChunkOptions(options, rest);
    return `{${word}${text && (/^\s*,/.test(rest) && !options.name ? ', ' : ' ')}${text}}`;
  },
  style: ({ language }) => (language.pythonic ? 'code' : 'verbatim')
};

export const markdown: Variant = {
  name: 'markdown',
  claim: underJupyter,
  regions: ['region', 'markdown', 'md', 'raw'],
  languageOf({ prefix, marks, info }, { version }) {
    if (prefix || marks[0] !== '`' || / \.noeval\b/.test(info)) return undefined;
    if (!info && /^1\.[01]$/.test(version ?? '')) return '';
    return knownLanguage(info.split(/\s/, 1)[0]);
  },
  main: commonest,
  read: (chunk, language, syntax) => read(PLAIN, chunk, language, syntax),
  write: (cell, care, syntax) =>
    cell.type === 'raw' ? undefined : write(PLAIN, cell, care, syntax)
};

export const rMarkdown: Variant = {
  ...markdown,
  name: 'rmarkdown',
  isLenient: true,
  languageOf: ({ marks, info }) => (marks[0] === '`' ? chunkLanguage(info) : undefined),
  main: languages => commonest(languages) ?? languageNamed('R'),
  read(chunk, language, syntax) {
    const reading = read(KNITR, chunk, language, syntax);
    if (reading.type !== 'code') return reading;
    const rewrite = (cell: Cell) => reading.rewrite(withoutDeclared(cell));
    return {
      ...reading,
      metadata: { ...reading.metadata, ...declaredIn(reading.source) },
      rewrite
    };
  },
  write: (cell, care, syntax) =>
    cell.type === 'raw' && care ? undefined : write(KNITR, withoutDeclared(cell), care, syntax),
  settle: (cell, old) => settleDeclared(cell, old, false)
};

/** knitr takes `#|` lines too, and the fence does not repeat what those say. */
function withoutDeclared(cell: Cell): Cell {
  const keys = cell.type === 'code' ? Object.keys(declaredIn(cell.source)) : [];
  return { ...cell, metadata: without(cell.metadata, ...keys) };
}

/** Python wins a tie. */
function commonest(languages: Language[]): Language | undefined {
  const counts = new Map<Language, number>();
  for (const each of languages)
    counts.set(each, (counts.get(each) ?? (each === python ? 0.5 : 0)) + 1);
  return [...counts].sort((a, b) => b[1] - a[1])[0]?.[0];
}

/** A chunk in another language than the kernel's is a cell under that language's magic. */
function read(header: Header, { info, lines }: Chunk, language: string, syntax: Syntax): Reading {
  const options = header.options(info);
  const isRaw =
    !language || (isActive(options, 'ipynb') === false && !isRecord(options.run_control));
  const isForeign = !isRaw && language !== syntax.language.name;
  const args =
    isForeign &&
    typeof options.magic_args === 'string' &&
    !/[\r\n]/.test(options.magic_args) &&
    options.magic_args;
  const opening = isForeign ? `%%${language}${args ? ` ${args}` : ''}` : '';
  const implied = args
    ? { magic_args: args }
    : isRaw && options.active === ''
      ? { active: '', eval: options.eval }
      : {};
  const metadata = fromOptions(without(options, ...Object.keys(implied)));
  const body = new Body(lines, isRaw || isForeign ? 'verbatim' : header.style(syntax), syntax);
  const blanks = '\n'.repeat(body.from + 1);
  const source = isForeign ? opening + (body.source && blanks + body.source) : body.source;
  return {
    type: isRaw ? 'raw' : 'code',
    source,
    metadata,
    first: isForeign ? -1 : body.from,
    rewrite(cell) {
      if (isForeign && !`${cell.source}\n`.startsWith(opening + blanks)) return undefined;
      const isSame = sameJSON(cell.metadata, metadata);
      return {
        info: isSame ? info : header.format(language, { ...cell.metadata, ...implied }, info),
        lines: body.with(
          isForeign ? cell.source.slice(opening.length + blanks.length) : cell.source
        )
      };
    }
  };
}

function write(header: Header, cell: Cell, care: Care, syntax: Syntax): Chunk {
  const [main, options] = [syntax.language, asOptions(cell.metadata, care)];
  const [first, ...rest] = cell.source.split('\n');
  if (cell.type === 'raw') {
    return {
      info: header.format(main.name, { ...options, active: '', eval: false }),
      lines: [first, ...rest]
    };
  }
  const [, language, args] = /^%%(\w+)(?: ([^]+))?$/.exec(first) ?? [];
  return !care && rest.length && isMagicLanguage(language, main)
    ? { info: header.format(language, { ...options, magic_args: args }), lines: rest }
    : {
        info: header.format(main.name, options),
        lines: new Body([], header.style(syntax), syntax).with(cell.source)
      };
}
