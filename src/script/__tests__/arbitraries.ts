import fc from 'fast-check';
import type { Cell, DialectName } from '..';

/** Lines that mean something to some dialect, and lines that nearly do. */
const TRICKY = [
  ...[
    '',
    '',
    '',
    ' ',
    '\t',
    'x = 1',
    'def f():',
    '    return 1',
    'else:',
    '@wrap',
    'f(',
    ')',
    'a \\'
  ],
  ...['"""', "'''", 'r"""', 's = """a', 'b"""', '"""doc"""', '""" #:md:', '"a\\', '`', '# see """'],
  ...['%%', '%% T', '%%%', '%% [markdown]', '%% [raw] a=1', '%%foo', '%%Foo', '%% language="R"'],
  ...[
    '%% active="py"',
    '%% active="ipynb"',
    '%% {"a": 1}',
    '@block=a',
    '@block=',
    'In[1]:',
    'In[ ]'
  ],
  ...[
    '<codecell>',
    '<markdowncell>',
    '<headingcell level=2>',
    '<end of cell>',
    'COMMAND ----------'
  ],
  ...['MAGIC', 'MAGIC %md', 'MAGIC %md Hi', 'MAGIC %sql', '%md', 'DBTITLE 1,T', 'CELL [raw]'],
  ...[
    '+',
    '+ item',
    '+ [markdown]',
    '+ a=1',
    '+ endofcell="--"',
    '-',
    '--',
    '---',
    'jupyter:',
    'title: x'
  ],
  ...[
    '%pwd',
    '!ls',
    '!ls \\',
    '! tool',
    'x = !ls',
    'len?',
    'why?',
    'cd ..',
    '%%time',
    '%%bash',
    '%%R -i x'
  ],
  ...[
    '%%writefile a',
    'ipython: !ls',
    'pass  # ipython: !ls',
    ':dep a',
    '!/bin/sh',
    'coding: utf-8'
  ],
  ...[
    'Databricks notebook source',
    '/// script',
    '\ufeff',
    '\f',
    '\u2028',
    'é',
    'region',
    'endregion'
  ]
];

function line(sign: string): fc.Arbitrary<string> {
  const prefixes = [
    '',
    '',
    '',
    `${sign} `,
    `${sign} `,
    `${sign} `,
    sign,
    `${sign} ${sign} `,
    `${sign}\\ `,
    '    ',
    `    ${sign} `
  ];
  return fc.oneof(
    {
      weight: 12,
      arbitrary: fc
        .tuple(fc.constantFrom(...prefixes), fc.constantFrom(...TRICKY))
        .map(parts => parts.join(''))
    },
    { weight: 3, arbitrary: fc.constant('') },
    { weight: 1, arbitrary: fc.string({ unit: 'binary', maxLength: 6 }) }
  );
}

const KEYS = [
  'title',
  'name',
  'tags',
  'active',
  'language',
  'magic_args',
  'cell_type',
  'cell_depth'
];
const ODD_KEYS = ['cell_metadata', 'endofcell', 'a b', '', '.x', '__proto__'];
const VALUES = [
  'Load data',
  'a=1',
  '[raw]',
  'md',
  '',
  ' a',
  'py',
  'ipynb',
  'R',
  'raw',
  '.x',
  2,
  ['active-py'],
  '"""'
];

const metadata = fc.oneof(
  fc.constant({}),
  fc
    .array(
      fc.tuple(
        fc.constantFrom(...KEYS, ...ODD_KEYS),
        fc.oneof(fc.constantFrom<unknown>(...VALUES, ...TRICKY), fc.jsonValue({ maxDepth: 2 }))
      ),
      { maxLength: 3 }
    )
    .map(pairs => JSON.parse(JSON.stringify(Object.fromEntries(pairs))) as Cell['metadata'])
);

export function cell(sign: string): fc.Arbitrary<Cell> {
  return fc.record(
    {
      type: fc.constantFrom('code', 'code', 'markdown', 'raw'),
      source: fc.array(line(sign), { maxLength: 6 }).map(lines => lines.join('\n')),
      metadata
    },
    { noNullPrototype: true }
  );
}

const MARKERS: Record<DialectName, string[]> = {
  percent: ['%%', '%% Title', '%% [markdown]'],
  block: ['@block=a', '@block=b [markdown]'],
  prompt: ['In[1]:', 'In[ ]'],
  codecell: ['<codecell>', '<markdowncell>'],
  databricks: ['COMMAND ----------'],
  light: ['+', '-', '']
};

const yaml = (...lines: string[]) => ['---', ...lines, '---'];
const options = (line: string) => yaml('jupyter:', '  jupytext:', `    ${line}`);
const HEADERS = [
  [],
  [],
  [],
  ['coding: utf-8'],
  ['Databricks notebook source'],
  yaml('title: x'),
  yaml('title: x', 'jupyter:', '  a: 1', 'b: 2'),
  options('text_representation: {format_name: light}'),
  options('text_representation: {format_name: hydrogen}'),
  options(`cell_markers: '"""'`),
  options('cell_markers: region,endregion')
];

/** Any text at all, but mostly one with this dialect's markers among awkward lines. */
export function text(dialect: DialectName, sign: string): fc.Arbitrary<string> {
  const marker = fc.constantFrom(...MARKERS[dialect]).map(text => `${sign} ${text}`);
  const body = fc.array(
    fc.oneof({ weight: 4, arbitrary: line(sign) }, { weight: 1, arbitrary: marker }),
    { maxLength: 20, size: 'max' }
  );
  const ends = fc.constantFrom(['\n'], ['\n'], ['\r\n'], ['\r'], ['\r', '\n', '\r\n']);
  return fc
    .tuple(fc.constantFrom(...HEADERS), body, ends, fc.boolean())
    .map(([header, lines, ends, open]) => {
      const all = [...header.map(text => `${sign} ${text}`), ...lines];
      return all
        .map((text, i) => (open && i === all.length - 1 ? text : text + ends[i % ends.length]))
        .join('');
    });
}
