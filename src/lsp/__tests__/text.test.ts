import { Range } from 'vscode-languageserver';
import { Snapshot } from '../documents/buffer';
import { settleByPage } from '../sync/page-edits';
import { followLines } from '../documents/buffer';
import { selectedCode } from '../documents/buffer';
import { describe as describeStanding } from '../features/states';

test.each([
  ['a|*b|c', 'x|a|*b|c'],
  ['a|*b|c', '*b|c'],
  ['a|*b|c', 'a|*other|c'],
  ['a|*f(1)|c', 'a|if x:|*    f(12)|c'],
  ['a|*f(1)|c', 'a|c'],
  ['a|x = 2|*f(1)|c', 'a|x = 3|c']
])('a line is followed from %s to %s', (...texts) => {
  const [from, to] = texts.map(text => text.split('|').findIndex(line => line.startsWith('*')));
  const [before, after] = texts.map(text => text.replace('*', '').split('|'));
  expect(followLines(before, after)(from)).toBe(to < 0 ? null : to);
});

test.each([
  ['# %%\nx = "😀" + «len("😀")» + 1\n', 'len("😀")'],
  ['# %%\nif x:\n    a«» = 1\n', 'a = 1'],
  ['# %%\nif x:\n    «a = 1\n    b = 2\n»c\n', 'a = 1\nb = 2'],
  ['# %%\n«# %time f()»\n', '%time f()'],
  ['«# %%\na\n# %% [md]\n"""\nProse\n"""\n# %%\nb»\n', '\na\n\n\n\n\n\nb'],
  ['# %% [md]\n# Pro«»se\n', '']
])('the selection in %j runs as %j', (marked, code) => {
  const [start, end] = [marked.split('«')[0], marked.replace('«', '').split('»')[0]].map(text => ({
    line: text.split('\n').length - 1,
    character: text.split('\n').at(-1)!.length
  }));
  const snapshot = new Snapshot(marked.replace(/[«»]/g, ''), 1, 'a.py');
  expect(selectedCode(snapshot, Range.create(start, end))).toBe(code);
});

test.each([
  ['a|mine|c|d', 'a|saved|c|d', 'a|mine!|c|unsaved', 'a|mine!|c|d', true],
  ['a|mine|c', 'a|saved|c', 'a|mine|saved|c', 'a|mine|saved|c', true],
  ['a|mine|c|d', 'a|saved|c|d', 'a|mine|c|unsaved', 'a|mine|c|d', false]
])('%s or %s, with %s in the page, is %s', (ours, theirs, page, result, complete) => {
  const [a, b, c, text] = [ours, theirs, page, result].map(short => short.replaceAll('|', '\n'));
  expect(settleByPage(a, b, c)).toEqual({ text, complete });
});

const changed = (cell, name = 'df') => ({
  state: 'input_changed',
  stale: true,
  input: { name, cell }
});

test.each([
  [{ state: 'never_run' }, 'not run'],
  [{ state: 'running', seconds: 3 }, 'running'],
  [{ state: 'fresh', seconds: 0.0123 }, 'fresh · 12 ms'],
  [{ state: 'failed', seconds: 59.99 }, 'failed · 1 min 0 s'],
  [{ state: 'edited', stale: true, seconds: 2.34 }, 'stale: edited since it ran · 2.3 s'],
  [
    { state: 'earlier_kernel', stale: true, seconds: 7300 },
    'stale: from an earlier kernel · 2 h 1 min'
  ],
  [changed(0), 'stale: df changed in "Load"'],
  [changed(1), 'stale: df changed in the cell at line 3'],
  [changed(null), 'stale: df is no longer defined'],
  [changed(0, '*'), 'stale: an input changed in "Load"'],
  [changed(null, '*'), 'stale: a cell that it relied on is gone']
])('%j reads "%s"', (standing: any, label) => {
  const { cells } = new Snapshot('# %% Load\ndf = 1\n# %%\ndf = 2\n', 1, 'a.py').script;
  expect(describeStanding(standing, cells)).toBe(label);
});
