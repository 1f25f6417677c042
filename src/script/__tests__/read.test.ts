import { MAX_CELLS, MAX_SCRIPT_BYTES } from '../../protocol';
import { type Cell, hasMarkers, readScript } from '..';
import { cellsOf, code, header, md, raw, refusal } from './helpers';

const reads = (table: [string, ...Cell[]][]) =>
  test.each(table.map(([text, ...cells]) => [text, cells] as const))('%j', (text, cells) => {
    expect(cellsOf(text)).toEqual(cells);
  });

describe('marker options', () => {
  reads([
    ['# %% Intro [markdown] a=1', md('', { title: 'Intro', a: 1 })],
    ['# %% [markdown] Intro', md('', { title: 'Intro' })],
    ['#%% md\n# Hi', md('Hi')],
    ['#\u00a0%% [markdown]\n#\u00a0Hi', md('Hi')],
    ['# %% T {"cell_type": "raw", "a": [1]}', raw('', { title: 'T', a: [1] })],
    [`# %% tags=['a "b"'] on=True`, code('', { tags: ['a "b"'], on: true })],
    ['# %% .note a="[raw]"', code('', { '.note': null, a: '[raw]' })],
    ['# %% Plot y=f(x) again', code('', { title: 'Plot y=f(x) again' })],
    ['# %% Load .csv files', code('', { title: 'Load .csv files' })],
    ['# %% tags=["open', code('', { title: 'tags=["open' })],
    ['# %%%% Deep', code('', { title: 'Deep', cell_depth: 2 })],
    ['# @block=two words [markdown]\n# Hi', md('Hi', { name: 'two words' })],
    ['# In[2]: Load\nx', code('x', { title: 'Load' })]
  ]);
});

describe('what is a marker', () => {
  reads([
    ['# %%\na\n# %%load data\nb', code('a'), code('b', { title: 'load data' })],
    ['# %%\n# %%custom x\n# b', code('%%custom x\nb')],
    ['# %%\n# In [1]: x = 3\n# # %%\n## %%', code('# In [1]: x = 3\n# # %%\n## %%')],
    ['# %%\na\n# In[1]:\nb', code('a'), code('b')],
    ['# Databricks notebook source\na\n# %%\nb', code('a\n# %%\nb')],
    ['\ufeff# %%\ra\r# %%\rb\r', code('a'), code('b')]
  ]);
});

describe('strings', () => {
  reads([
    ['# %%\na = """\n# %%\n"""doc"""\n# %%\nb', code('a = """'), code('"""doc"""'), code('b')],
    [
      '# %%\n"""\n# %%\n"""\n# %%\na = """\n# %%\nb',
      code('"""\n# %%\n"""'),
      code('a = """'),
      code('b')
    ],
    ['# %%\n!echo """\n# %%\n!echo """', code('!echo """'), code('!echo """')],
    ["# %%\n%%sh\n'''\n# %%\n%%sh\n'''", code("%%sh\n'''"), code("%%sh\n'''")],
    [`# %%\na = '"""'\n# %%\nb = '"""'`, code(`a = '"""'`), code(`b = '"""'`)],
    ['# %%\n"""\\"""\n# %%\n# %pwd\n"""', code('"""\\"""\n# %%\n# %pwd\n"""')],
    ['# %% [markdown]\n"""One line"""', md('One line')]
  ]);
});

describe('magics', () => {
  test.each(['%pwd', '!ls', '! pip list', 'x = !ls', 'a, b = %time f()', '?len', 'np.sum??'])(
    '# %s is one',
    magic => expect(cellsOf(`# %%\n# ${magic}`)).toEqual([code(magic)])
  );

  test.each([
    '# %d rows',
    '# %Y-%m',
    '# ! careful',
    '# why?',
    '# != 0',
    '#!/usr/bin/env python',
    '# rm -rf x'
  ])('%s is a comment', line => expect(cellsOf(`# %%\n${line}`)).toEqual([code(line)]));

  reads([
    ['# %%\nf(\n    # %pwd\n)', code('f(\n    # %pwd\n)')],
    ['# %%\n# !ls \\\n#   -l\n# note', code('!ls \\\n  -l\n# note')],
    ['# %%\n%pwd\n# %%\n# %pwd', code('%pwd'), code('%pwd')],
    ['# %%\n# %%writefile a\n# note\nx = 1', code('%%writefile a\n# note\nx = 1')],
    ['# %% magic_args="-i x" language="R"\n# plot(x)', code('%%R -i x\nplot(x)')],
    [`${header('comment_magics: false')}# %%\n# %pwd`, code('# %pwd')]
  ]);
});

describe('inactive cells', () => {
  reads([
    ['# %% active="ipynb"\n# plot()', code('plot()', { active: 'ipynb' })],
    ['# %% tags=["active-py"]\nmain()', raw('main()', { tags: ['active-py'] })],
    ['# %% tags=["active-learning"]\n# a', code('# a', { tags: ['active-learning'] })],
    ['# %% active=""\n# text', raw('text')]
  ]);
});

describe('no markers', () => {
  reads([
    [
      'if a:\n    b\n\n# why\n\nelse:\n    c\n\nd',
      code('if a:\n    b\n\n# why\n\nelse:\n    c'),
      code('d')
    ],
    [
      'x = [\n1,\n\n2]\n\n@a\n\ndef f(): pass',
      code('x = [\n1,\n\n2]'),
      code('@a\n\ndef f(): pass')
    ],
    ['f(\n\nimport os', code('f('), code('import os')],
    ['"""a\n\nb"""\n\n# Prose\n\n# %pwd\n\n\n', code('"""a\n\nb"""'), md('Prose'), code('%pwd')],
    ['a = """\n\nb', code('a = """'), code('b')],
    ['# /// script\n# ///\n\na', code('# /// script\n# ///'), code('a')],
    ['# + a=1\nx\n\ny\n# -\n\n# + item\nz', code('x\n\ny', { a: 1 }), code('# + item\nz')],
    ['# + endofcell="--"\nx\n# -\n# --\n\ny', code('x\n# -'), code('y')],
    [`${header('cell_markers: region,endregion')}# region\nx\n\ny\n# endregion`, code('x\n\ny')],
    [`${header('a: 1')}\nx\n\n\n\ny\n\n\n`, code('x'), code(''), code('y'), code('')]
  ]);
});

describe('exports', () => {
  reads([
    ['# In[1]:\n\n\n# old()\n\n\n# A\n\n# B\n', code('# old()'), md('A'), md('B')],
    ['# In[1]:\n\n\na\n\n\n# end\n\n\n# In[2]:\n', code('a\n\n\n# end'), code('')],
    ['# <nbformat>3.0</nbformat>\n\n# <headingcell level=2>\n\n# Part\n', md('## Part')],
    [
      '# Databricks notebook source\n# DBTITLE 1,T\n# MAGIC %md # Hi\n# MAGIC b',
      md('# Hi\nb', { title: 'T' })
    ]
  ]);
});

describe('the header', () => {
  test('gives notebook metadata, and its other keys as a raw cell', () => {
    const text = '# ---\n# title: A: B\n# jupyter:\n#   kernelspec: {name: ir}\n# ---\n\n# %%\nx';
    expect(readScript(text, 'a.R').metadata).toEqual({ kernelspec: { name: 'ir' } });
    expect(cellsOf(text, 'a.R')).toEqual([raw('---\ntitle: A: B\n---'), code('x')]);
  });

  test.each(['a: [', 'a: &x [*x]'])('that holds %j says nothing and hides no cell', line => {
    const script = readScript(`${header(line)}# %%\nx`, 'a.py');
    expect([script.metadata, script.cells.length]).toEqual([{}, 1]);
  });

  reads([['# ---\n# Setup\n# ---\nx\n# %%', code('# ---\n# Setup\n# ---\nx'), code('')]]);
});

test('other languages have their own comment signs and strings', () => {
  expect(cellsOf('// %%\n`\n// %%\n`\n// %% [md]\n// Hi', 'a.js')).toEqual([
    code('`\n// %%\n`'),
    md('Hi')
  ]);
  expect(cellsOf('%% Part\n%plot x', 'a.m')).toEqual([code('%plot x', { title: 'Part' })]);
  expect(cellsOf('a\n\nb', 'a.SH')).toEqual([code('a\n\nb')]);
});

test('lines are counted from the marker and from the source', () => {
  const { cells } = readScript('#!/bin/x\n\na\n# %%\n\nb\n\n# %% language="R"\n# c\n', 'a.py');
  expect(cells.map(cell => [cell.startLine, cell.sourceLine, cell.endLine])).toEqual([
    [3, 3, 3],
    [4, 6, 7],
    [8, 8, 9]
  ]);
});

test.each([
  ['# %%\n', 'a.py', 'percent', true],
  ['# @block=a\n', 'a.out.py', 'block', false],
  ['# +\nx\n', 'a.py', 'light', true],
  [`${header('a: 1')}x`, 'a.py', 'light', true],
  ['x = """\n# %%\n"""', 'a.py', 'light', false],
  ['', 'a.py', 'percent', false]
])('%j in %s is %s, and a notebook: %s', (text, path, dialect, marked) => {
  const script = readScript(text, path);
  expect([script.dialect, hasMarkers(script)]).toEqual([dialect, marked]);
});

test('the limits are exact', () => {
  expect(cellsOf('# %%\n'.repeat(MAX_CELLS))).toHaveLength(MAX_CELLS);
  for (const cell of ['# %%\n', 'x\n\n']) {
    expect(() => cellsOf(cell.repeat(MAX_CELLS + 1))).toThrow(refusal('too_large', /20,000 cells/));
  }
  const full = 'é'.repeat(MAX_SCRIPT_BYTES / 2);
  expect(cellsOf(full, 'a.R')).toHaveLength(1);
  expect(() => cellsOf(`${full}x`)).toThrow(refusal('too_large', /8 MiB/));
});
