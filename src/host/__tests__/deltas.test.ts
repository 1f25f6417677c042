import { execFileSync } from 'node:child_process';
import fc from 'fast-check';
import { PYTHON } from '../../cli/__tests__/sandbox';
import { applyDelta, deltaOf } from '../../protocol';
import { Slots } from '../rpc/slots';

const piece = fc.string({
  unit: fc.constantFrom('a', 'b', '"', '\n', 'é', '😀', '😁'),
  maxLength: 120,
  size: 'max'
});
/** Two texts made of the same pieces, in any order. */
const related = fc.array(piece, { minLength: 1, maxLength: 6 }).chain(pieces =>
  fc.array(
    fc.array(fc.constantFrom(...pieces)).map(some => some.join('')),
    { minLength: 2, maxLength: 2 }
  )
);

test('a difference gives the text back, here and in the server', () => {
  const pairs = fc.sample(related, { numRuns: 500, seed: 1 });
  for (const [old, text] of pairs) expect(applyDelta(old, deltaOf(old, text))).toBe(text);
  const program =
    'import json, sys\nfrom jupyter_bridge.server.delta import *\n' +
    'print(json.dumps([[apply_delta(a, d), json.dumps(a), json.dumps(b), delta_of(json.dumps(a), json.dumps(b))] for a, b, d in json.load(sys.stdin.buffer)]))';
  const input = JSON.stringify(pairs.map(([a, b]) => [a, b, JSON.stringify(deltaOf(a, b))]));
  JSON.parse(`${execFileSync(PYTHON, ['-c', program], { input, maxBuffer: 1 << 26 })}`).forEach(
    ([applied, a, b, delta], at) => {
      expect([applied, applyDelta(a, JSON.parse(delta))]).toEqual([pairs[at][1], b]);
    }
  );
});

test('changes at both ends of a long text are small, and slots are shared out', () => {
  const body = Array.from({ length: 20_000 }, (_, n) => `value_${n} = ${n}`).join('\n');
  const [sender, receiver] = [new Slots(), new Slots()];
  const sizes = Array.from({ length: 90 }, (_, n) => {
    const frame = `{${n}${body}${n}}`;
    const packed = sender.pack(`topic ${n % 30}`, frame);
    expect(receiver.unpack(packed) === frame).toBe(true);
    return packed.length;
  });
  expect(Math.max(...sizes.slice(24))).toBeLessThan(50);
});
