import fc from 'fast-check';

import { matchCells } from '../match';
import { apply, diff } from '../version';

const code = (source, more = {}) => ({ type: 'code' as const, source, metadata: {}, ...more });
const cells = text => text.split('|').map(source => code(source));

test.each([
  ['an edit', 'a|b|c', 'a|rewritten|c', [0, 1, 2]],
  ['an insertion', 'a|b', 'a|x|b', [0, -1, 1]],
  ['an insertion above an edited cell', 'a|plot(x, y)', 'a|new|plot(x, z)', [0, -1, 1]],
  ['a move', 'a|b|c', 'c|a|b', [2, 0, 1]],
  ['a move with an edit', 'f(x, y, z)|b|c', 'b|c|f(x, y, z, 1)', [1, 2, 0]],
  ['a duplicate, which is the later one', 'z|a|b', 'a|b|b', [1, 2, -1]],
  ['a duplicate removed', 'z|a|b|b', 'a|b', [1, 2]],
  ['an edit to the first of two twins', 'a|a', 'x|a', [0, 1]],
  ['an edit to the second', 'a|a', 'a|x', [0, 1]],
  ['a formatter, with a deletion', "gone|f( 'a' )|g( 'b' )", 'f("a")|g("b")', [1, 2]],
  ['a new cell that is only a little like a deleted one', 'print(1)|a', 'a|print(2)', [1, -1]]
])('follows cells through %s', (_, before, after, expected) => {
  expect(matchCells(cells(before), cells(after))).toEqual(expected);
});

test('an id or a name outweighs the place', () => {
  const [x, y] = ['x', 'y'].map(name => ({ metadata: { name } }));
  expect(matchCells([code('a', x), code('b', y)], [code('c', y), code('d', x)])).toEqual([1, 0]);
  const before = [code('a', { id: '1' }), code('a', { id: '2' })];
  expect(matchCells(before, [code('a', { id: '2' })])).toEqual([1]);
});

test('cells from elsewhere match by their text alone', () => {
  expect(matchCells(cells('a'), cells('a|b|c'), cells('a|b|x'))).toEqual([0, 2, -1]);
});

test('ten thousand cells match when all changed, and when all are the same', () => {
  const indexes = [...Array(10_000).keys()];
  const [before, after] = ['old', 'new'].map(word => indexes.map(n => code(`x${n} = ${word}`)));
  expect(matchCells(before, after)).toEqual(indexes);
  const same = indexes.map(() => code('pass'));
  expect(matchCells(same, [code('first'), ...same, code('last')])).toEqual([-1, ...indexes, -1]);
});

test('a change takes a version to the one that it was computed from, and can be repeated', () => {
  const version = fc
    .uniqueArray(fc.tuple(fc.constantFrom(...'abcdefg'), fc.constantFrom('1', '2')), {
      selector: ([key]) => key
    })
    .map(pairs => new Map(pairs.map(([key, source]) => [key, code(source)])));
  fc.assert(
    fc.property(version, version, (before, after) => {
      const change = JSON.parse(JSON.stringify(diff(before, after)));
      for (const start of [before, after]) {
        const { version, collided } = apply(start, change, 'theirs');
        expect([[...version], collided]).toEqual([[...after], []]);
      }
    }),
    { seed: 7, numRuns: 1000 }
  );
});
