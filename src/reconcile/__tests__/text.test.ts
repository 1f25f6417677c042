import fc from 'fast-check';

import { align } from '../align';
import { mergeText, textEdits } from '../text';

const seeded = { seed: 7, numRuns: 500 };

/** Each letter is a line. A `!` after the result means a conflict. */
function merge(base, ours, theirs, winner: any = 'theirs') {
  const [a, b, c] = [base, ours, theirs].map(text => [...text].join('\n'));
  const { value, conflict } = mergeText(a, b, c, winner);
  return value.replaceAll('\n', '') + (conflict ? '!' : '');
}

test.each([
  ['changes far apart', 'abcd', 'Abcd', 'abcD', 'AbcD'],
  ['changes to neighbouring lines', 'ab', 'Ab', 'aB', 'AB'],
  ['the same change', 'abc', 'aXc', 'aXc', 'aXc'],
  ['an insertion beside a change', 'ab', 'axb', 'aB', 'axB'],
  ['an insertion inside a deletion', 'abcd', 'abxcd', 'ad', 'axd'],
  ['an insertion that holds the other', 'ab', 'axb', 'axyb', 'axyb'],
  ['different changes to a line', 'abc', 'AXc', 'aYc', 'AYc!'],
  ['different insertions in one place', 'ab', 'axb', 'ayb', 'ayb!'],
  ['a change to a deleted line', 'abc', 'aXc', 'ac', 'ac!'],
  ['a line that both add, beside a change', 'ab', 'Axb', 'axb', 'axb!'],
  ['two texts from nothing', '', 'x', 'y', 'y!']
])('merges %s', (_, base, ours, theirs, expected) => {
  expect(merge(base, ours, theirs)).toBe(expected);
});

test('the winner decides only what collides', () => {
  expect(merge('abc', 'aXc', 'aYC', 'ours')).toBe('aXC!');
  expect(merge('ab', 'axb', 'ayb', 'beneath')).toBe('axyb!');
  expect(merge('abc', 'aXc', 'aYc', 'beneath')).toBe('aYc!');
});

test('a merge without conflict is the same from either side', () => {
  const text = fc.string({ unit: fc.constantFrom(...'abcde'), maxLength: 8 });
  fc.assert(
    fc.property(text, text, text, (base, ours, theirs) => {
      const merged = merge(base, ours, theirs);
      if (!merged.endsWith('!')) expect(merge(base, theirs, ours)).toBe(merged);
    }),
    seeded
  );
});

test('edits are as small as the change', () => {
  expect(textEdits('a = 1\nkeep\nb = 1', 'a = 10\nkeep\nb = 2')).toEqual([
    { from: 15, to: 16, insert: '2' },
    { from: 5, to: 5, insert: '0' }
  ]);
  expect(textEdits('same', 'same')).toEqual([]);
});

test('edits give the new text, and never cut a character in two', () => {
  const text = fc.string({
    unit: fc.constantFrom('a', 'b', '\n', '😀', '😁', '🈀'),
    maxLength: 12
  });
  fc.assert(
    fc.property(text, text, (before, after) => {
      let now = before;
      for (const { from, to, insert } of textEdits(before, after)) {
        const parts = [now.slice(0, from), insert, now.slice(to)];
        expect(parts.filter(part => !part.isWellFormed())).toEqual([]);
        now = parts.join('');
      }
      expect(now).toBe(after);
    }),
    seeded
  );
});

test('sequences with too many differences for Myers are still aligned on what they share', () => {
  const before = Array.from({ length: 3000 }, (_, n) => `line ${n}`);
  const after = before.map((line, n) => (n % 3 ? line : `${line} changed`));
  expect(align(before, after)).toEqual([...before.keys()].filter(n => n % 3).map(n => [n, n]));
});
