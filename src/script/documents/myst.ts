/** MyST: `{code-cell}` fences, whose options open their bodies. */

import { type Cell, isRecord, sameJSON } from '../cell';
import { languageNamed } from '../syntax/languages';
import type { Syntax } from '../syntax/syntax';
import { asOptions, Body, fromOptions, respell, type Spelled, valuesOf } from './block';
import type { Variant } from './fenced';
import type { Claim } from './front';
import { yamlEntries, yamlLine } from './yaml';

export const MYST_CELL = /^\{(code|raw)-cell\}\s*(\S*)/;

/** As for Jupytext, every key is the notebook's unless its filter leaves that out. */
const claim: Claim = entries => {
  const { jupytext } = valuesOf(entries.filter(({ key }) => key === 'jupytext'));
  const filter = String(isRecord(jupytext) && jupytext.root_level_metadata_filter).split(',');
  const isLeft = (key: string) =>
    filter.includes(`-${key}`) ||
    (filter.includes('-all') && !['jupytext', 'kernelspec', ...filter].includes(key));
  const claimed = entries.filter(({ key }) =>
    key === undefined ? !filter[0].startsWith('-') : !isLeft(key)
  );
  return { claimed, metadata: valuesOf(claimed) };
};

export const myst: Variant = {
  name: 'myst',
  claim,
  regions: ['markdown'],
  separator: '+++',
  languageOf({ info, isNested }) {
    const lexer = isNested ? undefined : MYST_CELL.exec(info)?.[2];
    // Python is what a document that names no other has.
    return lexer && (languageNamed(lexer)?.pythonic === false ? lexer : '');
  },
  main: languages => languages[0],

  read({ info, lines }, _, syntax) {
    const close =
      lines[0]?.trimEnd() === '---'
        ? lines.findIndex((line, at) => at && /^---+\s*$/.test(line))
        : -1;
    const count =
      close > 0 ? close + 1 : [...lines, ''].findIndex(line => !/^\s*:[\w.-]+:(?:\s|$)/.test(line));
    const options = yamlEntries(
      close > 0
        ? lines.slice(1, close)
        : lines.slice(0, count).map(line => line.trimStart().slice(1))
    );
    const metadata = fromOptions(valuesOf(options));
    const body = new Body(lines.slice(count), 'verbatim', syntax);
    return {
      type: info.startsWith('{raw') ? 'raw' : 'code',
      source: body.source,
      metadata,
      first: count + body.from,
      rewrite(cell) {
        const head = sameJSON(cell.metadata, metadata)
          ? lines.slice(0, count)
          : headOf(cell.metadata, options, close > 0);
        return { info, lines: joined(head, body.with(cell.source), !count) };
      }
    };
  },

  write({ type, source, metadata }, care, syntax, like) {
    const info = type === 'raw' ? '{raw-cell}' : (like?.info ?? `{code-cell} ${lexerOf(syntax)}`);
    return {
      info,
      lines: joined(headOf(asOptions(metadata, care), [], false), source.split('\n'), true)
    };
  }
};

function lexerOf({ language }: Syntax): string {
  return language.name === 'python' ? 'ipython3' : language.name.toLowerCase();
}

function headOf(metadata: Cell['metadata'], old: Spelled<string[]>[], isBlock: boolean): string[] {
  const lines = respell(old, metadata, (key, value) => [yamlLine(key, value)]).flat();
  return isBlock && lines.length ? ['---', ...lines, '---'] : lines.map(line => `:${line}`);
}

/** A blank line follows new options, and keeps a source from being taken for more of them. */
function joined(head: string[], body: string[], isNew: boolean): string[] {
  const needsBlank = /^\s*(?::|---)/.test(body[0]) || (isNew && head.length > 0 && body[0] !== '');
  return [...head, ...(needsBlank ? [''] : []), ...body];
}
