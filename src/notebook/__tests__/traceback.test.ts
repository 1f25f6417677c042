import { errorLine, inScript } from '../outputs/traceback';
import { stripColour } from '../outputs/ansi';
import { cell } from '../../cli/__tests__/runs';
// Recorded from IPython 9, less the source lines of library frames. An earlier cell, In[1],
// defined `half`, which divides by its argument on the cell's fourth line.
import recorded from './tracebacks.json';

/** The cell starts on line 98 of the script, and the one that defines `half` on line 11. */
function rewrite({ source, count, error }, lines: object = { 1: 11 }, source_line: any = 98) {
  const cells = [cell({ source, source_line, execution_count: count })];
  const result = inScript(error, { cells, lines } as any, 0, 'a.py');
  return { ...result, text: stripColour(result.traceback.join('\n')) };
}

test('frames and gutters count the lines of the script, in earlier cells too', () => {
  const { text, traceback } = rewrite(recorded.call);
  expect(text.split('\n').slice(2)).toEqual([
    'File a.py:100',
    '     98 x = 0',
    '     99 ',
    '--> 100 half(x)',
    '    101 print("never")',
    '',
    'File a.py:14, in half(n)',
    '     11 def half(n):',
    '     12     """Doc."""',
    '     13 ',
    '---> 14     return 1 / n',
    '',
    'ZeroDivisionError: division by zero'
  ]);
  expect(traceback[2]).toContain('\x1b[33m"never"');
});

test.each([
  ['call', [100, 14], '14: ZeroDivisionError: division by zero'],
  ['plain', [99, 14], '14: ZeroDivisionError: division by zero'],
  ['syntax', [99], '99: SyntaxError: invalid syntax'],
  [
    'indent',
    [99],
    "99: IndentationError: expected an indented block after 'if' statement on line 98"
  ],
  ['blank', [101], '101: ValueError: two'],
  ['long', [106], '106: AssertionError'],
  ['library', [99], expect.stringMatching(/^99: JSONDecodeError: .* line 1 column 2 \(char 1\)$/)],
  ['chained', [101, 14, 101], '101: RuntimeError: outer'],
  ['linemagic', [99, 14], '14: ZeroDivisionError: division by zero'],
  ['time', [98, 100, 14], '14: ZeroDivisionError: division by zero'],
  ['timeit', [98, 100, 14], '14: ZeroDivisionError: division by zero'],
  ['timesyntax', [98, 100], '100: SyntaxError: invalid syntax'],
  ['capture', [100], "100: KeyError: 'k'"],
  ['bash', [98], expect.stringMatching(/^98: CalledProcessError/)]
])('%s has frames on lines %j', (name, frames, last) => {
  const result = rewrite(recorded[name]);
  expect([...result.text.matchAll(/File a\.py:(\d+)/g)].map(match => +match[1])).toEqual(frames);
  expect(result.text).not.toContain('Cell In');
  expect(errorLine('a.py', result).replace('a.py:', '')).toEqual(last);
});

test('a frame of an unknown cell is left as it is', () => {
  const { text, line } = rewrite(recorded.call, {});
  expect(text).toContain('Cell In[1], line 4, in half(n)\n      1 def half(n):');
  expect(line).toBe(100);
});

test("reads IPython 8's colours", () => {
  const frame = 'Cell \x1b[0;32mIn[2], line 1\x1b[0m\n\x1b[0;32m----> 1\x1b[0m f()\n';
  const { text } = rewrite({ source: 'f()', count: 2, error: { traceback: [frame] } });
  expect(text).toBe('File a.py:98\n---> 98 f()\n');
});

test("another kernel's error points at the cell, and one without lines at the file", () => {
  const error = { ename: 'ERROR', evalue: 'no x', traceback: ['Error in f(): no x'] };
  const raised = { source: 'f()', count: 1, error };
  expect(errorLine('a.R', rewrite(raised))).toBe('a.R:98: ERROR: no x');
  expect(errorLine('a.ipynb', rewrite(raised, {}, null))).toBe('a.ipynb: ERROR: no x');
});
