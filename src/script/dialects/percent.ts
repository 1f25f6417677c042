import { without } from '../cell';
import { isKnownCellMagic } from '../syntax/magics';
import { formatOptions, parseOptions } from '../syntax/options';
import { skipSpace } from '../text/lines';
import { type Dialect, markerLine, stemOf } from './dialect';

/** Spyder nests cells with more signs. A longer row of them is a ruler. */
const MAX_DEPTH = 9;

/** `# %% Title [markdown] key="value"`, as VS Code, Spyder, PyCharm and Jupytext write it. */
export const percent: Dialect = {
  name: 'percent',
  spacing: [0, 1],
  jupytext: true,

  marker(line, text, { sign }) {
    // In MATLAB's own `%% Title`, the comment sign is the first of the two.
    if (sign === '%' && /^[ \t]*%%(?:[ \t]|$)/.test(line)) {
      const end = skipSpace(line) + 2;
      return { stem: line.slice(0, end), options: parseOptions(line.slice(end)) };
    }
    if (!text.startsWith('%%') || isKnownCellMagic(text)) return undefined;
    let signs = 2;
    while (text[signs] === '%') signs++;
    const { type, metadata } = parseOptions(text.slice(signs));
    const depth = signs - 2;
    const stem = stemOf(line, text, 2);
    return {
      stem,
      options: { type, metadata: isDepth(depth) ? { cell_depth: depth, ...metadata } : metadata },
      // `# %%load` may be a title or a commented cell magic.
      doubtful: /^%%[a-z_]/.test(text) && stem.endsWith(' %%')
    };
  },

  head({ type, metadata }, { sign }, old) {
    const stem = old?.stem ?? `${sign} %%`;
    const { cell_depth: depth } = metadata;
    if (!isDepth(depth) || stem.trim() === '%%') {
      return [markerLine(stem, formatOptions({ type, metadata }))];
    }
    const rest = formatOptions({ type, metadata: without(metadata, 'cell_depth') });
    return [markerLine(stem + '%'.repeat(depth), rest)];
  }
};

function isDepth(value: unknown): value is number {
  return typeof value === 'number' && Number.isInteger(value) && value >= 1 && value <= MAX_DEPTH;
}
