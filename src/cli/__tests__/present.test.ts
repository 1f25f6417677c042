import { execFileSync } from 'node:child_process';
import fc from 'fast-check';
import { printable } from '../../notebook/outputs/ansi';
import { asArgument } from '../../client/shell';
import { reportFormat } from '../../operations/export/destination';
import { withGuide } from '../../operations/guide/install';
import { cut } from '../../notebook/outputs/bounds';
import { limitsOf } from '../present/cut';
import { outputText } from '../../notebook/outputs/text';
import { display, raised, stream } from './notebooks';
import { POSIX } from './sandbox';

describe('cutting', () => {
  const short = (text, maxLines) => cut(text, limitsOf({ maxLines }), () => 'more');

  test.each([
    ['a\nb\n', 2, 'a\nb\n'],
    ['a\nb\nc\nd\ne\n', 3, 'a\nb\n[… 2 lines cut; more]\ne\n'],
    ['a\nb', 1, 'a\n[… 1 line cut; more]']
  ])('%j to %i lines', (text, lines, expected) => expect(short(text, lines)).toBe(expected));

  test('one long line keeps both ends', () => {
    const ends = 'x'.repeat(500);
    expect(short('x'.repeat(1500), 1)).toBe(`${ends}\n[… 500 characters cut; more]\n${ends}`);
  });

  test('leaves a start and an end, within the limits and in whole characters', () => {
    const piece = fc.constantFrom('a', '\n', '😀'.repeat(333), 'b'.repeat(700));
    const law = fc.property(fc.array(piece), fc.integer({ min: 1, max: 9 }), (pieces, lines) => {
      const text = `<${pieces.join('')}>`;
      const [head, tail = ''] = short(text, lines).split(/\n\[… [1-9]\d* \w+ cut; more\]\n?/);
      expect([text.startsWith(head), text.endsWith(tail)]).toEqual([true, true]);
      expect(head.length + tail.length).toBeLessThanOrEqual(Math.min(text.length, 1080));
      expect(`${head} ${tail}`).not.toMatch(/\p{Cs}/u);
    });
    fc.assert(law, { seed: 1 });
  });
});

test.each([
  [stream('1%\r50%\r100%\n'), '100%'],
  [{ ...raised, traceback: [] }, 'ZeroDivisionError: division by zero'],
  [display({ 'text/plain': 'table', 'text/html': '<b>x</b>' }), 'table'],
  [display({ 'text/plain': '<a.B object>', 'text/markdown': '# x' }), '# x'],
  [display({ 'text/html': '<script>a<b</script><p>1 &lt; 2</p><p>3</p>' }), '1 < 2\n3'],
  [display({ 'application/json': { a: 1 } }), '{\n "a": 1\n}'],
  [display({ 'image/png': 'AAAA' }), '']
])('the text of %j is %j', (output, text) => expect(outputText(output as any)).toBe(text));

test('of the escape sequences, only colours reach a terminal', () => {
  const text = '\x1b]0;title\x07\x1b[2J\x1b[31mred\x1bc\x9b\tend';
  expect([printable(text), printable(text, true)]).toEqual([
    'redc\tend',
    '\x1b[31mredc\tend\x1b[0m'
  ]);
});

test.each([
  ['a.out.py', 'out.py'],
  ['a.out.R', 'out.py'],
  ['a.out.html', 'html'],
  ['a.out.ipynb', 'ipynb']
])('a report named %s is in %s', (output, format) => expect(reportFormat({ output })).toBe(format));

(POSIX ? test : test.skip)("a shell takes a file's name in a hint as that name", () => {
  const names = ['größe/a_1.py', `it's a "b".py`, '$(echo x) `echo y` *;.py', '~', '-a.py'];
  const printed = execFileSync('sh', ['-c', `printf '%s\\n' ${names.map(asArgument).join(' ')}`]);
  expect(`${printed}`.split('\n')).toEqual([...names.with(-1, './-a.py'), '']);
  expect(asArgument(names[0])).toBe(names[0]);
});

describe('the guide in a file', () => {
  const put = (bytes, page, file = 'AGENTS.md') => withGuide(file, bytes, page);

  test.each([
    ['no final line end', Buffer.from('# Rules é')],
    ['CRLF and a mark', Buffer.from('\ufeff# Rules\r\n')],
    ['a code page', Buffer.from('# R\xe8gles\n', 'latin1')],
    ['UTF-16', Buffer.from('\ufeff# 规则\r\n', 'utf16le')],
    ['a mention', Buffer.from('Keep `<!-- jupyter-bridge guide: end -->`.\n')]
  ])('keeps what is there, and is renewed in place: %s', (_, before) => {
    const first = put(before, 'old\npage');
    expect(first.subarray(0, before.length)).toEqual(before);
    expect(first.includes('\r')).toBe(before.includes('\r'));
    const below = bytes => Buffer.concat([bytes, before]);
    expect(put(below(first), 'new')).toEqual(below(put(before, 'new')));
  });

  test('is refused if one of its comments is gone', () => {
    const broken = `${put(undefined, 'page')}`.replace(/<!--.*end -->/, 'mine');
    expect(() => put(Buffer.from(broken), 'page')).toThrow(/left alone/);
  });
});
