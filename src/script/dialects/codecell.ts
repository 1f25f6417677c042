import type { CellType } from '../cell';
import { formatOptions, parseOptions } from '../syntax/options';
import { type Dialect, markerLine } from './dialect';

const MARKER = /^<(?:(code|markdown|raw|html)cell|headingcell level=([1-6]))>/;

/** `# <codecell>`, `# <markdowncell>` and their kin, as IPython wrote them before nbformat 4. */
export const codecell: Dialect = {
  name: 'codecell',
  spacing: [1, 1],

  marker(line, text, { sign }) {
    const match = line.startsWith(sign) && MARKER.exec(text);
    if (!match) return undefined;
    const [tag, kind = 'html', level] = match;
    return {
      stem: '',
      options: {
        type: kind === 'html' ? 'markdown' : (kind as CellType),
        metadata: parseOptions(text.slice(tag.length)).metadata
      },
      opening: level && `${'#'.repeat(Number(level))} `
    };
  },

  head({ type = 'code', metadata }, { sign }) {
    return [markerLine(`${sign} <${type}cell>`, formatOptions({ metadata }))];
  }
};
