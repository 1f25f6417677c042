import fc from 'fast-check';
import { cellIds } from '../../notebook/ids';
import { outputsPath, pairedNotebook } from '../../notebook/pairing';
import { cellAtLine, selectCells } from '../../notebook/selection';
import { cellName, createScript, dialectNames, readScript, sha256, withName } from '..';
import { cellsOf, code, md, refusal } from './helpers';

describe('names', () => {
  test.each([
    [{}, { title: 'new' }],
    [
      { name: 'a', title: 'b' },
      { name: 'new', title: 'b' }
    ],
    [{ tags: ['x', 'name=a'] }, { tags: ['x', 'name=new'] }]
  ])('renaming %j gives %j', (before, after) => {
    expect(withName(code('', before), 'new', 'percent').metadata).toEqual(after);
  });

  test('removing a name uncovers no other', () => {
    const cell = code('', { name: 'a', title: 'b', tags: ['name=c', 'x'] });
    expect(withName(cell, null, 'percent').metadata).toEqual({ tags: ['x'] });
  });

  test.each(dialectNames)('any name survives in the %s dialect', dialect => {
    const law = fc.property(fc.string({ minLength: 1 }), name => {
      const text = createScript([withName(code('x'), name, dialect)], 'a.py', dialect);
      expect(cellsOf(text).map(cellName)).toEqual([name]);
    });
    fc.assert(law, { seed: 1 });
  });
});

describe('ids', () => {
  test('are made with SHA-256', () => expect(sha256('abc')).toMatch(/^ba7816bf8f01cfea/));

  test('follow the content, and the revision too where cells are identical', () => {
    const cells = [code('a'), md('a'), code('b'), code('b'), { ...code('b'), id: 'own' }];
    const [one, two] = [cellIds(cells, '1'), cellIds(cells, '2')];
    expect(new Set(one).size).toBe(5);
    expect(one.map((id, i) => id === two[i])).toEqual([true, true, false, false, true]);
    expect([one[0], one[4]]).toEqual([expect.stringMatching(/^c-[0-9a-f]{12}$/), 'own']);
  });
});

describe('a printed id', () => {
  test('is not that of a cell with the same source under another name', () => {
    const [a, b] = ['a', 'b'].map(title => cellIds([code('x', { title })], '1')[0]);
    expect(a).not.toBe(b);
  });

  test.each([
    ['nbstripout', ['0', '1', '2']],
    ['ranges', [':', '1:', 'a']],
    ['a name', ['load', 'a', 'b']],
    ['long numbers', ['12345678', 'a', 'b']]
  ])('selects its own cell of a notebook in any order: %s', (_, own) => {
    const cells = own.map((id, i) => ({ ...code(`x${i}`, i === 2 ? { name: 'load' } : {}), id }));
    const printed = cellIds(cells, '1');
    const now = cells.map(cell => ({ ...cell, source: 'edited' })).reverse();
    expect(printed.flatMap(id => selectCells(now, cellIds(now, '2'), id))).toEqual([2, 1, 0]);
  });
});

describe('selecting', () => {
  const cells = ['load', 'twice', 'twice', '2024'].map(title => code('', { title }));
  const select = (spec: string) => selectCells(cells, ['a', 'b', 'c', 'd'], spec);

  test.each([
    ['1', [1]],
    ['1:3', [1, 2]],
    ['2:', [2, 3]],
    [':1', [0]],
    ['load', [0]],
    ['2024', [3]],
    ['c', [2]]
  ])('%s gives %j', (spec, indexes) => expect(select(spec)).toEqual(indexes));

  test.each([
    ['4', /no cell 4/, /0 to 3/],
    ['2:2', /holds no cells/, /leaves out its end/],
    ['twice', /2 cells are named "twice": 1, 2/, /index or id/],
    ['c-12ab', /id c-12ab/, /Editing/],
    ['lod', /"lod"/, /"load"/]
  ])('%s is refused', (spec, message, hint) => {
    expect(() => select(spec)).toThrow(refusal('no_such_cell', message, hint));
  });

  test('by line covers the header and the position after the last line', () => {
    const script = readScript('#!/bin/x\n# %%\na\n# %%\n', 'a.py');
    expect([1, 3, 4, 5].map(line => cellAtLine(script, line))).toEqual([0, 0, 1, 1]);
    for (const line of [0, 6]) {
      expect(() => cellAtLine(script, line)).toThrow(refusal('no_such_cell', /no line/, /1 to 4/));
    }
  });
});

describe('pairs', () => {
  test.each([
    ['d/a.py', 'ipynb,py:percent', 'd/a.ipynb'],
    ['a.R', 'ipynb,auto', 'a.ipynb'],
    ['a.pct.py', '.nb.ipynb,py,.pct.py', 'a.nb.ipynb'],
    ['p/src/a.py', 'nb//ipynb,src//py', 'p/nb/a.ipynb'],
    ['p/src/deep/a.py', 'nb///ipynb,src///py', 'p/nb/deep/a.ipynb'],
    ['p/a.py', '../nb//ipynb,py', 'nb/a.ipynb'],
    ['s_a.py', 'n_/ipynb,s_/py', 'n_a.ipynb'],
    ['C:\\p\\src\\a.py', 'ipynb,src//py', 'C:\\p\\a.ipynb'],
    ['a.sync.py', undefined, 'a.sync.ipynb'],
    ['other/a.py', 'nb//ipynb,src//py', null],
    ['a.py', 'md,py', null]
  ])('%s with formats %s has %s', (path, formats, pair) => {
    expect(pairedNotebook({ path, metadata: { jupytext: { formats } } })).toBe(pair);
  });

  test('take the place of the output folder', () => {
    expect(outputsPath(readScript('', 'd/a.py'))).toEqual({
      path: 'd/__outputs__/a.py.ipynb',
      own: true
    });
    expect(outputsPath(readScript('', 'a.sync.py'))).toEqual({ path: 'a.sync.ipynb', own: false });
  });
});
