/** Starting a script, empty or from an outline that runs as it is, with no packages. */

import { existsSync } from 'node:fs';
import path from 'node:path';
import { createFile } from '../client/fs/files';
import { readAs } from '../client/fs/notebooks';
import { asArgument } from '../client/shell';
import { isTextPath } from '../notebook/formats';
import { pairedNotebook } from '../notebook/pairing';
import { BridgeError } from '../protocol';
import {
  type Cell,
  createDocument,
  dialectByName,
  type Language,
  languageNamed,
  languageOf,
  newScript,
  withName
} from '../script';
import { usage } from './context';

export type Template = keyof typeof TEMPLATES;

/** A cell's name, and its prose or its Python. The first cell gets the script's title. */
type Section = [name: string, type: 'markdown' | 'code', source: string];

const TEMPLATES = {
  analysis: [
    [
      'question',
      'markdown',
      'The question that this analysis answers, and where the data is from.'
    ],
    ['setup', 'code', 'import statistics'],
    ['load', 'code', 'values = [3, 1, 4, 1, 5]  # Load your data here.'],
    ['explore', 'code', 'len(values), min(values), max(values)'],
    ['analyse', 'code', 'statistics.mean(values)'],
    ['findings', 'markdown', '## Findings\n\nWhat the numbers say, and what they leave open.']
  ],
  experiment: [
    ['hypothesis', 'markdown', 'The hypothesis, and the result that would refute it.'],
    ['setup', 'code', 'import random\nimport statistics'],
    ['parameters', 'code', 'seed = 0\ntrials = 100'],
    [
      'baseline',
      'code',
      'def trial(rng):\n    return rng.random()  # Measure one trial here.\n\n\ntrial(random.Random(seed))'
    ],
    ['trials', 'code', 'rng = random.Random(seed)\nscores = [trial(rng) for _ in range(trials)]'],
    ['results', 'code', 'statistics.mean(scores), statistics.stdev(scores)'],
    [
      'conclusion',
      'markdown',
      '## Conclusion\n\nWhether the hypothesis stands, and what to try next.'
    ]
  ],
  tutorial: [
    ['goals', 'markdown', 'Who this is for, what they need first, and what they will learn.'],
    ['setup', 'code', 'from collections import Counter'],
    ['step', 'markdown', '## Step 1\n\nOne idea, then the smallest example of it.'],
    ['example', 'code', 'Counter("banana")'],
    ['exercise', 'markdown', '## Exercise\n\nA change for the reader to make.'],
    ['answer', 'code', 'Counter("banana").most_common(1)'],
    ['summary', 'markdown', '## Summary\n\nWhat was covered, and where to go next.']
  ]
} satisfies Record<string, Section[]>;

/** In another language than Python, the code cells are named and empty. */
function templateCells(template: Template, file: string, dialect: string): Cell[] {
  const words = path
    .parse(file)
    .name.replace(/\.sync$/, '')
    .replace(/[\s_-]+/g, ' ')
    .trim();
  const title = words.replace(/^./u, first => first.toUpperCase());
  const { pythonic } = languageFor(file);
  return TEMPLATES[template].map(([name, type, text], index) => {
    const body = type === 'code' && !pythonic ? '' : text;
    const source = index ? body : `# ${title}\n\n${body}`;
    return withName({ type, source, metadata: {} }, name, dialect);
  });
}

function languageFor(file: string): Language {
  return languageOf(file) ?? languageNamed(dialectByName(file) === 'rmarkdown' ? 'R' : 'python')!;
}

export interface NewOptions {
  markers?: 'percent' | 'block';
  pair?: boolean;
  template?: Template;
}

export function createNotebook(file: string, options: NewOptions) {
  const { markers = 'percent', pair, template } = options;
  if (!isTextPath(file)) {
    const hint = `Give it the extension of its language, as in ${path.parse(file).name}.py.`;
    throw new BridgeError('bad_request', `${file} is not the name of a script.`, hint);
  }
  const kind = dialectByName(file);
  if (kind && options.markers)
    throw usage(`${file} has fences, and no markers.`, 'Leave out --markers.');
  const cells = template && templateCells(template, file, kind ?? markers);
  const header = pair ? { jupytext: { formats: `ipynb,${path.extname(file).slice(1)}` } } : {};
  const text = kind
    ? createDocument(
        cells ?? [{ type: 'code', source: '', metadata: {} }],
        file,
        kind,
        languageFor(file),
        header
      )
    : newScript(markers, { pair, path: file, cells });
  const notebook = pairedNotebook(readAs(text, file));
  // The first run would replace that notebook's cells with those of the empty script.
  if (notebook !== null && existsSync(notebook) && !existsSync(file)) {
    throw new BridgeError(
      'conflict',
      `${notebook}, which would be the pair of ${file}, already exists.`,
      `Choose another name, or start from it: jupyter-bridge convert ${asArgument(notebook)} --output ${asArgument(file)}`
    );
  }
  if (!createFile(file, text)) {
    const hint = `Choose another name, or open it: jupyter-bridge open ${asArgument(file)}`;
    throw new BridgeError('conflict', `${file} already exists.`, hint);
  }
  return { path: file, dialect: kind ?? markers, template: template ?? null, pair: notebook };
}
