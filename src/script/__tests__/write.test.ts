import { pairedNotebook } from '../../notebook/pairing';
import { type Cell, changeDialect, createScript, newScript, readScript, trimSource } from '..';
import { cellsOf, code, edit, header, md, raw, rewrite } from './helpers';

test.each<[Cell, string]>([
  [code('%pwd\n# %pwd'), '# %%\n# %pwd\n# # %pwd\n'],
  [code('! tool\npip install x'), '# %%\n# ipython: ! tool\n# ipython: pip install x\n'],
  [code('if a:\n    !ls\n    !pwd\nb'), '# %%\nif a:\n    pass  # ipython: !ls\n    # !pwd\nb\n'],
  [code('x = (a\n  %name)'), '# %%\nx = (a\n  %name)\n'],
  [code('%%time\nx'), '# %%\n# %%time\nx\n'],
  [code('%%bash -e\nls'), '# %% magic_args="-e" language="bash"\n# ls\n'],
  [code('%%writefile a\ntext'), '# %%\n# %%writefile a\n# text\n'],
  [code('a\n# %%\n#\\ %%'), '# %%\na\n#\\ %%\n#\\\\ %%\n'],
  [code('"""\n# %%\n"""'), '# %%\n"""\n# %%\n"""\n'],
  [md('%% no\n\n-'), '# %% [markdown]\n#\\ %% no\n#\n# -\n'],
  [raw('', { title: 'A', tags: ['b', 'c'] }), '# %% A [raw] tags=["b", "c"]\n'],
  [code('', { title: 'a=1' }), '# %% title="a=1"\n'],
  [code('', { 'a b': 1 }), '# %% cell_metadata={"a b": 1}\n']
])('a new cell %j', (cell, text) => {
  expect(createScript([cell], 'a.py', 'percent')).toBe(text);
  expect(cellsOf(text)).toEqual([cell]);
});

test.each([
  ['percent', '# %% [markdown]\n# Hi\n\n# %%\na\n\n# %% name="n"\nb\n'],
  ['block', '# @block= [markdown]\n# Hi\n\n# @block=\na\n\n# @block=n\nb\n'],
  ['prompt', '# Hi\n\n# In[ ]:\n\n\na\n\n\n# In[ ]: name="n"\n\n\nb\n'],
  ['codecell', '# <markdowncell>\n\n# Hi\n\n# <codecell>\n\na\n\n# <codecell> name="n"\n\nb\n'],
  ['light', '# Hi\n\na\n\n# + name="n"\nb\n# -\n'],
  [
    'databricks',
    '# Databricks notebook source\n# MAGIC %md\n# MAGIC Hi\n\n# COMMAND ----------\n\na\n\n# COMMAND ----------\n\n# CELL [code] name="n"\nb\n'
  ]
] as const)('a new script in the %s dialect', (dialect, text) => {
  expect(createScript([md('Hi'), code('a'), code('b', { name: 'n' })], 'a.py', dialect)).toBe(text);
});

test.each<[string, string, Partial<Cell>, string]>([
  [
    'spelling and line ends',
    '#%% [md]\r\n#a\n\r#b\r\n',
    { source: 'a\n\nc' },
    '#%% [md]\r\n#a\n\r# c\r\n'
  ],
  ['no final newline', '# %%\na', { source: '\na\nb\n\n' }, '# %%\na\nb'],
  ['a byte order mark', '\ufeff# %%\na\n', { source: 'b' }, '\ufeff# %%\nb\n'],
  ['a bare magic bare', '# %%\n%cd a\n', { source: '%cd b\n%pwd' }, '# %%\n%cd b\n# %pwd\n'],
  ['a bare cell magic bare', '# %%\n%%sh\na\n', { source: '%%sh\nb' }, '# %%\n%%sh\nb\n'],
  [
    'the look of a marker',
    '  #%%% A\nx\n',
    { metadata: { title: 'B', cell_depth: 1 } },
    '  #%%% B\nx\n'
  ],
  ['a prompt number', '# In[7]:\nx\n', { type: 'markdown' }, '# In[7]: [markdown]\n# x\n'],
  ['a string', '# %% [md]\n"""\na\n"""\n', { source: '\\pi' }, '# %% [md]\nr"""\n\\pi\n"""\n'],
  ['quotes out of a string', '# %% [md]\n"""\na\n"""\n', { source: '"""' }, '# %% [md]\n# """\n'],
  ['a paragraph whole', 'a\n\nb\n', { source: 'a\n\nc' }, '# +\na\n\nc\n# -\n\nb\n'],
  ['a comment out of the header', 'a\n# %%\n', { source: '#!/bin/sh' }, '# %%\n#!/bin/sh\n# %%\n'],
  [
    'notebook metadata',
    '# ---\n# a: 1\n# jupyter:\n#  b: 2\n# ---\n',
    { source: '---\na: 3\n---' },
    '# ---\n# a: 3\n# jupyter:\n#  b: 2\n# ---\n'
  ]
])('an edit keeps %s', (_, before, change, after) => {
  expect(edit(before, 0, change)).toBe(after);
});

test('a move leaves the end of the file as it was', () => {
  expect(rewrite('a\n\n\n#%% B\nb', cells => cells.reverse())).toBe('#%% B\nb\n\n# %%\na');
});

test('a deletion takes only that cell', () => {
  expect(rewrite('#%%\na\n\n\n#%%\nb\n#%%\nc\n', cells => cells.toSpliced(1, 1))).toBe(
    '#%%\na\n\n\n#%%\nc\n'
  );
});

test('deleting the front matter keeps the notebook metadata', () => {
  const text = '# ---\n# a: 1\n# jupyter:\n#  b: 2\n# ---\n\n# %%\nx\n';
  expect(rewrite(text, cells => cells.slice(1))).toBe(text.replace('# a: 1\n', ''));
});

test('an open string is fenced only while it would swallow a marker', () => {
  const one = edit('# %%\na\n# %%\nb\n', 0, { source: 'a = """' });
  expect(one).toBe('# %%\na = """\n# %%\nb\n');
  const two = edit(one, 1, { source: 'b"""' });
  expect(two).toBe('# %%\na = """\n# <end of cell>\n# %%\nb"""\n# <end of cell>\n');
  expect(edit(edit(two, 0, { source: 'a' }), 1, { source: 'b' })).toBe('# %%\na\n# %%\nb\n');
});

test.each([
  ['', code('%pwd'), '# %%\n# %pwd\n'],
  [header('comment_magics: false'), code('%pwd'), '\n# %%\n%pwd\n'],
  [header(`cell_markers: '"""'`), md('Hi'), '\n# %% [markdown]\n"""\nHi\n"""\n']
])('the first cell after %j follows that header', (text, cell, added) => {
  expect(rewrite(text, () => [cell])).toBe(text + added);
});

test('another dialect keeps the interpreter line and the line ends', () => {
  const script = readScript('#!/bin/x\r\n# @block=a\r\nx\r\n', 'a.py');
  expect(changeDialect(script, 'percent')).toBe('#!/bin/x\r\n# %% name="a"\r\nx\r\n');
});

test('another dialect is named in the header', () => {
  const text = `${header('formats: ipynb,py:light')}\nx\n`;
  expect(changeDialect(readScript(text, 'a.py'), 'percent')).toBe(
    `${header('formats: ipynb,py:percent')}\n# %%\nx\n`
  );
});

test('a new script has one empty cell, and a header only for a pair', () => {
  expect([newScript('percent'), newScript('block', { path: 'a.js' })]).toEqual([
    '# %%\n',
    '// @block=main\n'
  ]);
  expect(pairedNotebook(readScript(newScript('block', { pair: true }), 'a.py'))).toBe('a.ipynb');
});

test.each([
  [' \n\n  a \n\t\n', '  a '],
  ['a\r\n\rb', 'a\n\nb'],
  [' \t', '']
])('%j is trimmed to %j', (source, trimmed) => expect(trimSource(source)).toBe(trimmed));
