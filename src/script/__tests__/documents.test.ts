import fc from 'fast-check';
import {
  type Cell,
  createDocument,
  type Draft,
  languageNamed,
  readText,
  trimSource,
  without,
  writeDocument
} from '..';
import { cell } from './arbitraries';
import { code, draftsOf, md, plain, raw } from './helpers';

const RUNS = {
  seed: Number(process.env.FC_SEED ?? 3),
  numRuns: Number(process.env.FC_RUNS ?? 150)
};

/** `~` stands for a backtick. */
const ticks = text => text.replaceAll('~', '`');
const cellsOf = (text, path, settings?) => readText(text, path, settings).cells.map(plain);
const RULER = '#'.repeat(30);

const SAMPLES: Record<string, [path: string, text: string, cells: Cell[]]> = {
  markdown: [
    'a.md',
    '---\ntitle: T\njupyter:\n  kernelspec: {name: python3}\n---\n\n# One\n\n\nTwo\n~~~json\n{}\n\n\n~~~\n\n~~~python tags=["a"]\n%pwd\ns = """\n~~~\n"""\n~~~\n\n~~~bash\nls\n~~~\n\n<!-- #raw -->\nr\n<!-- #endraw -->\n\n~~~~md\n~~~python\nshown\n~~~\n~~~~\n',
    [
      raw('---\ntitle: T\n---'),
      md('# One'),
      md(ticks('Two\n~~~json\n{}\n\n\n~~~')),
      code(ticks('%pwd\ns = """\n~~~\n"""'), { tags: ['a'] }),
      code('%%bash\nls'),
      raw('r'),
      md(ticks('~~~~md\n~~~python\nshown\n~~~\n~~~~'))
    ]
  ],
  myst: [
    'a.md',
    'One\n\n\nmore\n\n+++ {"tags": ["b"]}\n\n- item\n\n  ~~~{code-cell}\n  nested\n  ~~~\n\n~~~{code-cell} ipython3\n:tags: [ skip-execution ]\n\nx = 1\n~~~\n\n~~~{raw-cell}\n---\nformat: tex\n---\nr\n~~~\n',
    [
      md('One\n\n\nmore'),
      md(ticks('- item\n\n  ~~~{code-cell}\n  nested\n  ~~~'), { tags: ['b'] }),
      code('x = 1', { tags: ['skip-execution'] }),
      raw('r', { format: 'tex' })
    ]
  ],
  quarto: [
    'a.qmd',
    '---\ntitle: T\njupyter: python3\n---\n\n~~~{python}\n#| label: load\n#| tags: [parameters]\n#| eval: false\nx = 1\n~~~\n\n~~~{{python}}\nshown\n~~~\n\n\n~~~{r}\n1\n~~~\n\n1. Step\n\n   ~~~{python}\n   if x:\n       y = 2\n   ~~~\n',
    [
      raw('---\ntitle: T\n---'),
      code('#| label: load\n#| eval: false\nx = 1', {
        name: 'load',
        eval: false,
        tags: ['parameters']
      }),
      md(ticks('~~~{{python}}\nshown\n~~~\n\n\n~~~{r}\n1\n~~~\n\n1. Step')),
      code('if x:\n    y = 2')
    ]
  ],
  rmarkdown: [
    'a.Rmd',
    'Text\n\n~~~{r setup, echo=F, fig.dim = c(4,3), fig.cap=paste("a,", b)}\nx <- 1\n~~~\n\n> ~~~{r, eval=FALSE}\n> stop()\n> ~~~\n',
    [
      md('Text'),
      code('x <- 1', {
        name: 'setup',
        tags: ['remove_input'],
        'fig.dim': [4, 3],
        'fig.cap': '#R_CODE#paste("a,", b)'
      }),
      code('stop()', { eval: false })
    ]
  ],
  sphinx: [
    'a.py',
    `# Licence\n"""Title\n=====\n"""\n\nx = """\n${RULER}\n"""\n\n${RULER}\n# Prose\n\ny = 1\n\n${RULER}\nz = 2\n`,
    [md('Title\n====='), code(`x = """\n${RULER}\n"""`), md('Prose'), code('y = 1'), code('z = 2')]
  ],
  spin: [
    'a.R',
    "#' Prose\n\nf <- function() {\n\n1\n}\n\ny <- 2\n#+ slow, eval=FALSE\na()\n\nb()\n",
    [
      md('Prose'),
      code('f <- function() {\n\n1\n}'),
      code('y <- 2'),
      code('a()\n\nb()', { name: 'slow', eval: false })
    ]
  ]
};

/** Lines that mean something in one format or another. */
const STRUCTURE = ticks(
  `~~~|~~~~|~~~python|~~~bash|~~~{python}|~~~{r}|~~~{code-cell}|  ~~~|> ~~~{r}|---|a: 1|+++|:tags: [a]|#~ x|<!-- cell -->|<!--|-->|<!-- #region -->|<!-- #endregion -->|\\<!-- #endmarkdown -->|<!-- #endraw -->|<!-- #raw -->|${RULER}|""|"""|#'|#+|# %%|# <end of cell>|# <sphinx code cell>|%%bash|- item|    x|||text`
).split('|');
const line = fc.constantFrom(...STRUCTURE, '~~~', '#| foo: 1', '#| echo: false');
const anyCell = fc
  .tuple(cell('#'), fc.array(line, { maxLength: 4 }), fc.nat(2))
  .map(([one, lines, how]) => ({
    ...one,
    source: [how ? [] : one.source, how < 2 ? lines : one.source].flat().join('\n')
  }));
const trimmed = cells => cells.map(each => ({ ...plain(each), source: trimSource(each.source) }));

describe.each(Object.entries(SAMPLES))('%s', (dialect: any, [path, written, cells]) => {
  const text = ticks(written);
  const sample = readText(text, path);
  // Quarto writes a name into the source, which a test below covers.
  const usable = anyCell.map(({ metadata: { name, ...rest }, ...one }) => ({
    ...one,
    metadata: dialect === 'quarto' || name === undefined ? rest : { name, ...rest }
  }));

  test('reads its cells, however the file was saved', () => {
    expect(sample).toMatchObject({ dialect, marked: true });
    for (const saved of [
      text,
      text.replaceAll('\n', '\r\n'),
      text.replaceAll('\n', '\r'),
      `\ufeff${text}`,
      text.trimEnd()
    ]) {
      const document = readText(saved, path);
      expect(document.cells.map(plain)).toEqual(cells);
      expect(writeDocument(draftsOf(document), document)).toBe(saved);
      const lines = saved.split(/\r\n?|\n/);
      document.cells.forEach(({ source, sourceLine, type }, at) => {
        const own = source.split('\n');
        if (type === 'code') expect(lines[sourceLine + own.length - 2]).toContain(own.at(-1));
        // A line that is added to a cell is all that changes.
        const drafts = draftsOf(document);
        drafts[at] = { ...drafts[at], source: source.replace(/\n---$|$/, '\nprobe: 1$&') };
        const after = writeDocument(drafts, document);
        expect(after.replace(/(\r\n?|\n)[ >#']*probe: 1/, '')).toBe(saved);
      });
    }
  });

  test('a new document gives its cells back', () => {
    const law = fc.property(fc.array(usable, { maxLength: 5 }), some => {
      const created = createDocument(some, path, dialect, sample.language);
      fc.pre(some.length > 0);
      expect(cellsOf(created, path)).toEqual(trimmed(some));
    });
    fc.assert(law, RUNS);
  });

  test('reading gives the cells after any edits, moves, copies and insertions', () => {
    const messy = fc.array(fc.tuple(fc.nat(), line), { maxLength: 5 }).map(added => {
      const lines = text.split('\n');
      for (const [at, extra] of added) lines.splice(at % (lines.length + 1), 0, extra);
      return readText(lines.join('\n'), path);
    });
    const change = fc.tuple(
      fc.nat(),
      usable,
      fc.subarray(['type', 'source', 'metadata'] as const),
      fc.boolean()
    );
    const law = fc.property(
      messy,
      fc.array(change, { minLength: 1, maxLength: 6 }),
      (document, changes) => {
        fc.pre(document.dialect === dialect);
        const old = draftsOf(document);
        expect(writeDocument(old, document)).toBe(document.text);
        const drafts = changes.map(([pick, other, fields, inPlace], at): Draft => {
          const draft = old[(inPlace ? at : pick) % (old.length + 1)] ?? other;
          const isLabelled = dialect === 'quarto' && 'name' in draft.metadata;
          return isLabelled
            ? draft
            : { ...draft, ...Object.fromEntries(fields.map(key => [key, other[key]])) };
        });
        const comparable = some =>
          some.map(one => ({
            ...one,
            metadata: dialect === 'quarto' ? without(one.metadata, 'name', 'eval') : one.metadata
          }));
        expect(comparable(cellsOf(writeDocument(drafts, document), path))).toEqual(
          comparable(trimmed(drafts))
        );
      }
    );
    fc.assert(law, RUNS);
  });
});

test.each([
  ['rmarkdown', 1, { name: 'first' }, '{r setup,', '{r first,'],
  ['myst', 2, { name: 'x' }, 'execution ]\n', 'execution ]\n:name: x\n'],
  ['quarto', 1, { name: 'read' }, 'label: load', 'label: read'],
  ['quarto', 3, { name: 'step' }, '   if x', '   #| label: step\n   if x']
])(
  'in %s, a new name leaves the other options as they are spelled',
  (dialect, at, metadata, from, to) => {
    const document = readText(ticks(SAMPLES[dialect][1]), SAMPLES[dialect][0]);
    const drafts = draftsOf(document);
    drafts[at] = { ...drafts[at], metadata: { ...drafts[at].metadata, ...metadata } };
    expect(writeDocument(drafts, document)).toBe(document.text.replace(from, to));
  }
);

test.each([
  ['README.md', '# Use\n\n~~~python\nimport it\n~~~\n'],
  ['module.py', `"""Helpers."""\n\n${RULER}\n# A\n${RULER}\n\n${RULER}\n# B\n`],
  ['package.R', "#' Add\n#' @export\nadd <- function(a) a\n"]
])('%s does not say that it is a notebook', (path, text) => {
  expect(readText(ticks(text), path).marked).toBe(false);
});

test("a gallery's `# %%` starts prose only where the settings say so", () => {
  const text = '"""Title"""\n\n# %%\n# Prose\nx = 1\n';
  expect(cellsOf(text, 'a.py').at(-1)).toEqual(code('# Prose\nx = 1'));
  expect(cellsOf(text, 'a.py', { gallery: true })).toEqual([
    md('Title'),
    md('Prose'),
    code('x = 1')
  ]);
});

test('a new document is written plainly', () => {
  const text = createDocument(
    [md('A'), md('B'), code('1', { name: 'x' })],
    'a.Rmd',
    'rmarkdown',
    languageNamed('R')!
  );
  expect(text.split('---\n').at(-1)).toBe(ticks('\nA\n\n\nB\n\n~~~{r x}\n1\n~~~\n'));
});

test.each([
  ['# Is it an int or a\n# float?', code('# Is it an int or a\n# float?')],
  ['x = 1\n# float?', code('x = 1\nfloat?')],
  ['#!%%time\nx = 1', code('%%time\nx = 1')]
])('in a script, %j is read for what it is', (body, expected) => {
  expect(cellsOf(`# %%\n${body}\n\n# %% [markdown]\n#\ttext\n`, 'a.py')).toEqual([
    expected,
    md('text')
  ]);
});
