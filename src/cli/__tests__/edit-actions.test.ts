import fc from 'fast-check';
import { notebookFrom, withIds } from '../../client/fs/notebooks';
import { chosenCells } from '../../notebook/selection';
import { applyEdit } from '../../operations/edit/actions';
import { editedBytes } from '../../operations/edit/write';
import { createScript, dialectNames, encodeScript } from '../../script';
import { parseRequest } from '../edit-request';
import { code, ipynb, PNG, prose, stream } from './notebooks';

function subject(content, file) {
  const document = notebookFrom(Buffer.from(content), file);
  return { document, cells: withIds(document) };
}

/** `line` is the action and its positional arguments. */
function editBytes(content, line: string, options = {}, file = 'a.py') {
  const [action, ...words] = line.split(' ');
  const before = subject(content, file);
  const { pieces } = applyEdit(before, parseRequest(action, words, options));
  return editedBytes(before.document, pieces);
}

const edit = (content, line, options?, file?) => `${editBytes(content, line, options, file)}`;
const editNotebook = (content, line, options = {}) => edit(content, line, options, 'a.ipynb');
const sources = (text, file = 'a.py') => subject(text, file).cells.map(cell => cell.source);

const SCRIPT = '# %% one\na\n\n# %% two\nb\nB\n\n# %%\nc\n';
const NOTEBOOK = ipynb([
  { ...code('a'), metadata: { name: 'one' } },
  { ...code('b\nB'), metadata: { name: 'two' } },
  code('c')
]);

test.each([
  ['replace two x', {}, 'a x c'],
  ['replace', { cell: ['0'], text: 'x' }, 'x b,B c'],
  ['insert', { source: 'x' }, 'a b,B c x'],
  ['insert 0 x', {}, 'x a b,B c'],
  ['add', { source: 'x', after: 'one' }, 'a x b,B c'],
  ['insert x', { after: 'one' }, 'a x b,B c'],
  ['insert two', { source: 'x', after: true }, 'a b,B x c'],
  ['insert', { source: 'x', before: '2' }, 'a b,B x c'],
  ['insert', { source: 'x', index: '3' }, 'a b,B c x'],
  ['delete 0 2', {}, 'b,B'],
  ['remove 1:', {}, 'a'],
  ['move 0 1', {}, 'b,B a c'],
  ['move 0', { to: 'end' }, 'b,B c a'],
  ['move 2', { before: 'one' }, 'c a b,B'],
  ['move 0', { before: '2' }, 'b,B a c'],
  ['move :2', { after: '2' }, 'c a b,B'],
  ['move 1', { after: '1' }, 'a b,B c'],
  ['split two 2', {}, 'a b B c'],
  ['merge 0', {}, 'a,,b,B c'],
  ['merge 0:3', {}, 'a,,b,B,,c']
])('%s %j gives %s, in a script and in a notebook', (line, options, expected) => {
  const short = cells => cells.map(source => source.replaceAll('\n', ',')).join(' ');
  expect(short(sources(edit(SCRIPT, line, options)))).toBe(expected);
  expect(short(sources(editNotebook(NOTEBOOK, line, options), 'a.ipynb'))).toBe(expected);
});

test.each([
  ['split', { line: 6 }, '# %% two\nb\nB\n', '# %% two\nb\n\n# %%\nB\n'],
  ['split 1 2', { name: 'new' }, '# %% two\nb\nB\n', '# %% two\nb\n\n# %% new\nB\n'],
  ['type 2 md', {}, '# %%\nc', '# %% [markdown]\n# c'],
  ['type 2', { to: 'raw' }, '# %%\nc', '# %% [raw]\n# c'],
  ['rename two load', {}, 'two', 'load'],
  ['name two', { name: '' }, ' two', ''],
  ['replace 2', { source: '# %%\n%pwd' }, 'c\n', '#\\ %%\n# %pwd\n'],
  ['clear-outputs', {}, '', '']
])('%s %j changes %j to %j', (line, options, from, to) => {
  expect(edit(SCRIPT, line, options)).toBe(SCRIPT.replace(from, to));
});

test('a split keeps the spelling of the lines that move', () => {
  const before = '#%% a tags=["t"]\r\nx = 1\r\n%pwd\r\n';
  expect(edit(before, 'split 0 2')).toBe(
    '#%% a tags=["t"]\r\nx = 1\r\n\r\n#%% tags=["t"]\r\n%pwd\r\n'
  );
});

test('a merge keeps the first name and every tag', () => {
  const merged = edit('# %% tags=["a"]\nx\n# %% b tags=["b"]\ny\n', 'merge 0');
  expect(subject(merged, 'a.py').cells[0].metadata).toEqual({ title: 'b', tags: ['a', 'b'] });
});

test.each([
  ['explode', {}, /no action "explode"/],
  ['constructor', {}, /no action/],
  ['delete', {}, /needs a cell/],
  ['delete 7', {}, /no cell 7/],
  ['delete 0', { source: 'x' }, /no use for --source/],
  ['delete 0', { line: 1 }, /Both a cell and a line/],
  ['replace 0:2 x', {}, /one cell, not 2/],
  ['replace 0 x y', {}, /Too many/],
  ['replace 0 x', { stdin: true }, /source is given twice/],
  ['insert two x', {}, /not clear where/],
  ['insert', { source: 'x', at: '4' }, /no place 4/],
  ['insert', { source: 'x', at: '0', after: '1' }, /More than one place/],
  ['move 0', {}, /needs a place/],
  ['move 0', { after: true }, /names no cell/],
  ['split 1', {}, /needs the one line/],
  ['split 1 1', {}, /not between/],
  ['split 1 3', {}, /not between/],
  ['split', { cell: ['1'], line: 2 }, /not between/],
  ['merge 2', {}, /No cell follows/],
  ['merge 0 2', {}, /Only neighbours/],
  ['type 0 prose', {}, /no cell type/],
  ['type 0', {}, /needs the new type/],
  ['name 0', {}, /needs the new name/],
  ['name 0 two', {}, /Another cell is named/],
  ['name 0 2', {}, /read as an index/],
  ['name 0 c-0123456789ab', {}, /or an id/]
])('%s %j is refused', (line, options, message) => {
  expect(() => edit(SCRIPT, line, options)).toThrow(message);
});

describe.each(dialectNames)('in the %s dialect', dialect => {
  const cells = ['a = 1', 'b = "é"\nB = 2', 'c = 3'].map(source => ({
    type: 'code' as const,
    source,
    metadata: {}
  }));
  const text = createScript(cells, 'a.py', dialect);

  test.each([
    ['utf-8', true, '', '\r\n'],
    ['utf-16le', true, '', '\r\n'],
    ['utf-16be', false, '', '\n'],
    ['cp1252', false, '# coding: cp1252\n', '\r']
  ])('a file in %s keeps every other byte', (name, bom, header, newline) => {
    const bytes = text =>
      Buffer.from(encodeScript((header + text).replaceAll('\n', newline).trimEnd(), { name, bom }));
    const replaced = editBytes(bytes(text), 'replace 0', { source: 'a = "ü"' });
    expect(replaced).toEqual(bytes(text.replace('a = 1', 'a = "ü"')));
    expect(editBytes(editBytes(bytes(text), 'insert 1 new'), 'delete 1')).toEqual(bytes(text));
    expect(sources(editBytes(bytes(text), 'split 1 2'))).toEqual([
      'a = 1',
      'b = "é"',
      'B = 2',
      'c = 3'
    ]);
    expect(sources(editBytes(bytes(text), 'move 2 0'))).toEqual(
      [2, 0, 1].map(i => cells[i].source)
    );
  });
});

describe('in a notebook', () => {
  const cells = [code('x = 1\ny = 2', stream('7.0')), prose('<b>é</b>'), code('z')];
  const plain = ipynb(cells, { scale: 7 }).replace(': 7\n', ': 7.0\n');

  test.each([
    ['Jupyter', plain],
    ['tabs, CRLF and a mark', `\ufeff${ipynb(cells, {}, '\t').replaceAll('\n', '\r\n')}`],
    ['one line', ipynb(cells, {}, 0).trim()],
    ['short lists inline', plain.replace(/\[\s+("x.*),\s+(".*")\s+\]/, '[$1, $2]')],
    ['uneven', plain.replaceAll('"id": ', '"id" :   ').replace('},\n  {', '}, {')],
    ['escapes', plain.replace('y = 2', 'y \\u003d 2').replace('"nbformat": 4', '"nbformat": 4.0')]
  ])('the layout stays: %s', (_, text) => {
    const replaced = editNotebook(text, 'replace 0', { source: 'x = 5\ny = 2' });
    expect(replaced).toBe(text.replace('x = 1', 'x = 5'));
    expect(editNotebook(editNotebook(text, 'insert 3 new'), 'delete 3')).toBe(text);
    expect(editNotebook(editNotebook(text, 'move 0 2'), 'move 2 0')).toBe(text);
    expect(editNotebook(editNotebook(text, 'type 1 code'), 'type 1 markdown')).toBe(text);
    expect(editNotebook(text, 'clear 1:')).toBe(text);
  });

  test('UTF-16 stays UTF-16', () => {
    const wide = text => Buffer.from(`\ufeff${text}`, 'utf16le');
    expect(editBytes(wide(plain), 'replace 2 w', {}, 'a.ipynb')).toEqual(
      wide(plain.replace('"z"', '"w"'))
    );
  });

  test('outputs go only when they are cleared, or the cell is no longer code', () => {
    const both = ipynb([code('a\nb', stream('1')), code('c', stream('2'))]);
    const after = line => JSON.parse(editNotebook(both, line)).cells;
    expect(after('split 0 2').map(cell => cell.outputs.length)).toEqual([1, 0, 1]);
    expect(after('merge 0')[0]).toMatchObject({ id: 'id-0', outputs: [stream('1'), stream('2')] });
    expect(editNotebook(both, 'clear 0')).toBe(ipynb([code('a\nb'), code('c', stream('2'))]));
    expect(after('type 1 markdown')[1]).toEqual({ ...prose('c'), id: 'id-1' });
  });

  test('attachments follow their links, and are never lost', () => {
    const [one, other] = [PNG, 'AAAA'].map(data => ({ 'a.png': { 'image/png': data } }));
    const link = '![](attachment:a.png)';
    const text = ipynb([prose('top'), prose(`a\n${link}`, one), prose(link, other), code('x')]);
    expect(JSON.parse(editNotebook(text, 'split 1 2')).cells[2].attachments).toEqual(one);
    expect(JSON.parse(editNotebook(text, 'merge 0')).cells[0].attachments).toEqual(one);
    expect(() => editNotebook(text, 'merge 1')).toThrow(/different attachments/);
    expect(() => editNotebook(text, 'type 1 code')).toThrow(/would be lost/);
    expect(() => editNotebook(text, 'merge 2')).toThrow(/differ in type/);
  });

  test('before nbformat 4.5, a new cell has no id', () => {
    const old = '{"cells": [], "metadata": {}, "nbformat": 4, "nbformat_minor": 4}';
    expect(JSON.parse(editNotebook(old, 'insert 0 x')).cells).toEqual([code('x')]);
  });
});

const steps = fc.array(
  fc.tuple(fc.constantFrom('insert', 'delete', 'move', 'replace'), fc.nat(), fc.nat(), fc.nat(2)),
  { maxLength: 8 }
);

test.each([
  ['a.ipynb', ipynb([code('x0'), code('x0'), code('x1')])],
  ['a.ipynb', ipynb([code('x0'), code('x0'), code('x1')]).replaceAll('"id-', '"')],
  ['a.py', '# %%\nx0\n\n# %%\nx0\n\n# %%\nx1\n']
])('in %s, an id selects the cell that it was printed for, or none', (file, start) => {
  const law = fc.property(steps, all => {
    let [text, made] = [start, 3];
    const tokens = [0, 1, 2];
    const printed = new Map();
    for (const [action, a, b, n] of all) {
      subject(text, file).cells.forEach(({ id, source }, at) =>
        printed.set(id, printed.get(id) ?? { token: tokens[at], source })
      );
      const [at, to] = [a % tokens.length, b % tokens.length];
      if (action === 'delete' && tokens.length < 2) continue;
      const value = action === 'delete' ? '' : action === 'move' ? ` ${to}` : ` x${n}`;
      text = edit(text, `${action} ${at}${value}`, {}, file);
      if (action === 'insert') tokens.splice(at, 0, made++);
      if (action === 'delete') tokens.splice(at, 1);
      if (action === 'move') tokens.splice(to, 0, ...tokens.splice(at, 1));

      const { cells } = subject(text, file);
      for (const [id, { token, source }] of printed) {
        if (!cells.some(cell => cell.id === id)) {
          expect(() => chosenCells(cells, [id])).toThrow(/No cell has/);
          continue;
        }
        // A script has nothing but their text to know its cells by.
        const [index] = chosenCells(cells, [id]);
        if (file === 'a.py') expect(cells[index].source).toBe(source);
        else expect(tokens[index]).toBe(token);
      }
    }
  });
  fc.assert(law, { seed: 1, numRuns: 30 });
});
