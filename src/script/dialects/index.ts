import type { DialectName } from '../script';
import type { Syntax } from '../syntax/syntax';
import { commentText } from '../text/lines';
import { block } from './block';
import { codecell } from './codecell';
import { databricks } from './databricks';
import type { Dialect, Marker } from './dialect';
import { light } from './light';
import { percent } from './percent';
import { prompt } from './prompt';

export const dialects: Readonly<Record<DialectName, Dialect>> = {
  percent,
  block,
  prompt,
  codecell,
  databricks,
  light
};

/** The dialects whose markers mean the same in any script, so that one script may mix them. */
export const markedDialects: readonly Dialect[] = [percent, block, prompt, codecell, databricks];

export function findMarker(
  line: string,
  among: readonly Dialect[],
  syntax: Syntax
): { dialect: Dialect; marker: Marker } | undefined {
  const text = commentText(line, syntax.sign);
  if (text === undefined) return undefined;
  for (const dialect of among) {
    const marker = dialect.marker(line, text, syntax);
    if (marker) return { dialect, marker };
  }
  return undefined;
}
