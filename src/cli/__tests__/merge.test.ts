import { areRelated, rewrite } from '../../client/copies/merge';
import { Shift } from '../../client/copies/shift';

const script = (...cells) => Buffer.from(cells.map(cell => `# %%\n${cell}\n`).join(''));

test.each([
  ['a\r\nb\nc\r\n', 'a\nb\nnew\nc\n', 'a\r\nb\nnew\nc\r\n'],
  ['\ufeffa\r\n', 'é\na', '\ufeffé\r\na'],
  ['', 'a\n', 'a\n']
])('%j takes the text %j as %j', (old, text, expected) => {
  expect(rewrite(Buffer.from(old), text)).toEqual(Buffer.from(expected));
});

test.each([
  ['load()\na = 1', '  load()\nb = 2', true],
  [
    '# %%\nimport os\nfrom a import b\n)\na = 1',
    '# %%\nimport os\nfrom a import b\n)\nb = 2',
    false
  ]
])('%j and %j are related: %s', (first, second, expected) => {
  expect(areRelated(first, second)).toBe(expected);
});

describe("where the server's copy has other cells", () => {
  const shift = new Shift(
    'a.py',
    script('a = 1', 'b = 1\nb += 1', 'c = 1', 'gone = 1', 'd = 1'),
    script('new = 1\nnew += 1', 'a = 1', 'more = 1', 'b = 1\nb += 2', 'c = 1', 'd = 1')
  );

  test.each([
    [{ line: 1 }, [1]],
    [{ line: 5 }, [3]],
    [{ cells: ['1:3', '4'] }, [3, 4, 5]],
    [{}, undefined]
  ])('%j is the cells %j there', (selection, cells) => {
    expect(shift.selection(selection).cells).toEqual(cells);
  });

  test('a cell that it lacks is not replaced by a neighbour', () => {
    expect(() => shift.selection({ cells: ['3'] })).toThrow(/Cell 3 of a\.py has been removed/);
  });

  test('its lines are reported as those of the local file', () => {
    expect([5, 9, 10, 14].map(line => shift.localLine(line))).toEqual([2, 4, 5, 11]);
  });
});
