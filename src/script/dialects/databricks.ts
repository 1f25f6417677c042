import { without } from '../cell';
import { formatOptions, isPlainLabel, type Options, parseOptions } from '../syntax/options';
import { commentText, skipBlank } from '../text/lines';
import type { Dialect } from './dialect';

export const DATABRICKS_HEADER = 'Databricks notebook source';

const TITLE = /^DBTITLE \d,/;
/** Databricks needs its separator as it is, so options have a line of their own. */
const OPTIONS = /^CELL (?=\[(?:code|markdown|raw)\])/;

/** Databricks source: `# COMMAND ----------` between cells, `# DBTITLE`, and `# MAGIC` lines. */
export const databricks: Dialect = {
  name: 'databricks',
  spacing: [0, 1],
  magicLines: true,

  marker(line, text, { sign }) {
    const found = line.startsWith(sign) && /^COMMAND -{5,}[ \t]*$/.test(text);
    return found ? { stem: '', options: { metadata: {} } } : undefined;
  },

  separator: ({ sign }) => [`${sign} COMMAND ----------`, ''],

  head({ type, metadata }, { sign }) {
    const { title } = metadata;
    const head = isPlainLabel(title) ? [`${sign} DBTITLE 1,${title}`] : [];
    const rest = formatOptions({ metadata: head.length ? without(metadata, 'title') : metadata });
    // The `%md` of its body says that a cell is markdown.
    if (rest || (type && type !== 'markdown')) {
      head.push(`${sign} CELL [${type ?? 'code'}] ${rest}`.trimEnd());
    }
    return head;
  },

  divide(span, lines, { sign }) {
    const first = skipBlank(lines, span.from, span.end);
    const own = first < span.end ? first : span.from;
    let from = own;
    const take = (pattern: RegExp): string | undefined => {
      const text = from < span.end ? (commentText(lines[from], sign) ?? '') : '';
      const match = pattern.exec(text);
      if (!match) return undefined;
      from++;
      return text.slice(match[0].length).trim();
    };
    const title = take(TITLE);
    const { type, metadata } = parseOptions(take(OPTIONS) ?? '');
    const options: Options = { type, metadata: title ? { title, ...metadata } : metadata };
    return [{ ...span, own, from, marker: { stem: '', options } }];
  },

  reserves: text => TITLE.test(text) || OPTIONS.test(text) || /^MAGIC(?: |$)/.test(text)
};
