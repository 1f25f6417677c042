import fc from 'fast-check';
import { clear, display, err, message, out, update } from '../../cli/__tests__/runs';
import { describeDisplay } from '../../operations/results/assets';
import { RunOutputs } from '../outputs/fold';

function reduce(messages) {
  const outputs = new RunOutputs();
  messages.forEach(message => outputs.add(message));
  return outputs;
}

const texts = (messages, cell = 0) =>
  reduce(messages)
    .of(cell)
    .map((output: any) => output.text ?? output.data['text/plain']);

test.each([
  ['merges neighbouring streams', [out('a'), out('b\n'), out('c')], ['ab\nc']],
  ['keeps other streams apart', [out('a'), err('b'), out('c')], ['a', 'b', 'c']],
  ['overwrites after a carriage return', [out('a\n10%\r'), out('99%')], ['a\n99%']],
  ['keeps what is not overwritten', [out('abcd\rX'), out('Y')], ['XYcd']],
  ['takes CRLF for a line break', [out('a\r'), out('\nb')], ['a\nb']],
  ['deletes on backspace, within the line', [out('a\nbc\b'), out('\b\bd')], ['a\nd']],
  ['clears at once', [out('a'), clear(false)], []],
  ['waits to clear', [out('a'), clear(true)], ['a']],
  ['clears once when output comes', [out('a'), clear(true), out('b'), out('c')], ['bc']],
  ['clears only its own cell', [out('a'), clear(false, 1), clear(true, 1), out('b')], ['ab']],
  ['does not clear for an update', [display('a', 'd'), clear(true), update('b', 'd')], ['b']],
  ["updates another cell's display", [display('a', 'd'), update('b', 'd', 1)], ['b']],
  ['updates on a second display', [display('a', 'd'), display('b', 'd')], ['b', 'b']],
  ['ignores an unknown display', [display('a'), update('b', 'd')], ['a']]
])('%s', (_, messages, expected) => {
  expect(texts(messages)).toEqual(expected);
});

test('how a stream is cut into messages makes no difference', () => {
  const piece = fc.string({ unit: fc.constantFrom('a', 'b', '\r', '\n', '\b') });
  fc.assert(
    fc.property(fc.array(piece, { minLength: 1 }), pieces => {
      expect(texts(pieces.map(text => out(text)))).toEqual(texts([out(pieces.join(''))]));
    }),
    { seed: 1 }
  );
});

test('outputs have the fields of nbformat and no others', () => {
  const error = { ename: 'E', evalue: 'v', traceback: ['t'] };
  const result = { data: { 'text/plain': '1' }, metadata: { a: 1 }, execution_count: 4 };
  const messages = [display('d', 'id'), message('execute_result', result), message('error', error)];
  expect(reduce(messages).of(0)).toStrictEqual([
    { output_type: 'display_data', data: { 'text/plain': 'd' }, metadata: {} },
    { output_type: 'execute_result', ...result },
    { output_type: 'error', ...error }
  ]);
});

test.each([
  [{ 'text/plain': '   a\n0  1', 'text/html': '<table>' }, '   a\n0  1'],
  [{ 'text/plain': 'x**2', 'text/latex': '$x^2$', 'image/png': 'iVBOR' }, 'x**2'],
  [{ 'text/plain': 'IntSlider()', 'application/vnd.jupyter.widget-view+json': {} }, '[widget]'],
  [
    { 'text/plain': 'tensor(0.3)', 'application/vnd.jupyter.widget-view+json': {} },
    '[widget] tensor(0.3)'
  ],
  [{ 'text/plain': '<IPython.core.display.HTML object>', 'text/html': '<b>' }, '[text/html]'],
  [{ 'text/plain': '<IPython.core.display.Markdown object>', 'text/markdown': '# A' }, '# A'],
  [{ 'text/plain': '<A object at 0x1>' }, '<A object at 0x1>'],
  [{}, '']
])('a terminal shows %j as %j', (data, text) => {
  expect(describeDisplay(data)).toBe(text);
});
