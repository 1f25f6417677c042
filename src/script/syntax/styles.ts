import type { Cell } from '../cell';
import type { Dialect } from '../dialects/dialect';
import { isActive, openingOf } from '../read/meaning';
import { comment, uncomment } from '../text/lines';
import { decodeCode, encodeCode, type Precedent } from './code';
import { isForeignMagic, isPlainMagic } from './magics';
import type { Syntax } from './syntax';

/**
 * How the lines of a source stand in the script, one for one: as `code` with its magics commented,
 * each as a `comment`, each behind Databricks' `magic` prefix, or `verbatim` as in a string.
 */
export type Style = 'code' | 'comment' | 'magic' | 'verbatim';

export function magicSign({ sign }: Syntax): string {
  return `${sign} MAGIC`;
}

/** The style of a cell that has no earlier form to follow. */
export function usualStyle(cell: Cell, dialect: Dialect, syntax: Syntax): Style {
  const { type, source, metadata } = cell;
  if (type === 'raw') return isActive(metadata, syntax.extension) ? 'code' : 'comment';
  if (dialect.magicLines && (type === 'markdown' || /^[%!]/.test(source))) return 'magic';
  if (type === 'markdown' || isActive(metadata, syntax.extension) === false) return 'comment';
  const lifted = dialect.jupytext && !syntax.bareMagics && openingOf(cell, syntax);
  return lifted || commentsItsCell(source.split('\n', 1)[0], syntax) ? 'comment' : 'code';
}

/** Whether a cell that starts with this line is commented out whole, as under `%%bash`. */
export function commentsItsCell(line: string, { bareMagics, language }: Syntax): boolean {
  return !bareMagics && isForeignMagic(line) && isPlainMagic(line, language);
}

export function decodeLines(lines: string[], style: Style, syntax: Syntax): string[] {
  if (style === 'code') return decodeCode(lines, syntax);
  if (style === 'verbatim') return lines;
  const sign = style === 'magic' ? magicSign(syntax) : syntax.sign;
  return lines.map(line => uncomment(line, sign));
}

export function encodeLines(
  sources: readonly string[],
  precedents: readonly Precedent[],
  style: Style,
  syntax: Syntax
): string[] {
  if (style === 'code') return encodeCode(sources, precedents, syntax);
  if (style === 'verbatim') return [...sources];
  const sign = style === 'magic' ? magicSign(syntax) : syntax.sign;
  return sources.map((source, i) => {
    const old = precedents[i]?.line;
    return old !== undefined && uncomment(old, sign) === source ? old : comment(source, sign);
  });
}
