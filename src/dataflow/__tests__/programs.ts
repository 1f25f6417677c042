/** Random programs in ordinary notebook style, and random things to do to them. */

import fc from 'fast-check';

/** `N` is a number's name, `L` a list's, `F` a function's, and `9` a digit. */
const STATEMENTS = [
  'N = 9',
  'N = N + 9',
  'N += N',
  'N, N = N, 9',
  'N = sum(L)',
  'N = len(f"{N}{L}")',
  'N = F(N)',
  'N = N if N % 2 else 9',
  '(N := N * 2)',
  'if N % 2: N = 9',
  'for v in L: N += v',
  'del N; N = 9',
  'L = [9]',
  'L = L',
  'L = L + [N]',
  'L = [v + N for v in L]',
  'L.append(N)',
  'L += [9]',
  'L[0] = N',
  'N = L.pop(); L.append(9)',
  'L.sort()',
  'box = {"k": L}',
  'box["k"].append(9)',
  'box["k"] = L',
  'L = box["k"]',
  'for each in [L, L]: each.append(9)',
  'def F(a): return a + N',
  'def F(a):\n    L.append(a)\n    return 9',
  'def F(a):\n    global N\n    N = a\n    return 9',
  'F = lambda a: a * 9 + len(L)',
  'F = F',
  'def push(target): target.append(N)',
  'push(L)',
  'def pick(): return L',
  'pick().append(9)',
  'L = pick()',
  'push(pick())',
  'pick()[0] = N',
  'def F(a):\n    mine = pick()\n    push(mine)\n    return 9',
  'obj.get().append(9)',
  'class C:\n    def __init__(s, l): s.l = l\n    def add(s): s.l.append(N)\n    def get(s): return s.l',
  'obj = C(L)',
  'obj.add()',
  'L = obj.get()',
  'import math as m; N = m.floor(9.5)',
  'print(N, L)',
  '1 // (N % 5)'
];

export const PRELUDE = [
  'x = y = z = 1',
  'p = [1]; q = [2]; box = {"k": p}',
  'def f(a): return a\ndef g(a): return -a\ndef push(target): pass\ndef pick(): return q',
  'class C:\n    def __init__(s, l): s.l = l\n    def add(s): pass\n    def get(s): return s.l\nobj = C([3])'
];

const CHOICES = { N: 'xyz', L: 'pq', F: 'fg', 9: '123456789' };

const statement = fc
  .tuple(fc.constantFrom(...STATEMENTS), fc.array(fc.nat(17), { minLength: 5, maxLength: 5 }))
  .map(([text, picks]) => {
    let at = 0;
    return text.replace(
      /\b[NLF9]\b/g,
      kind => CHOICES[kind][picks[at++ % 5] % CHOICES[kind].length]
    );
  });

const cell = fc.array(statement, { minLength: 1, maxLength: 2 }).map(lines => lines.join('\n'));

const kinds = ['edit', 'edit', 'insert', 'delete', 'move', 'run', 'exec', 'target', 'restart'];
const change = fc.record({ kind: fc.constantFrom(...kinds), at: fc.nat(), to: fc.nat(), cell });

/** After each round of changes, the stale cells are run. */
export const scenario = fc.record({
  cells: fc.array(cell, { minLength: 2, maxLength: 8 }),
  rounds: fc.array(fc.array(change, { minLength: 1, maxLength: 3 }), { minLength: 1, maxLength: 4 })
});

/** Make a change to the cells, if it is one. `make` gives a new cell for a source. */
export function rearrange(cells: { source: string }[], { kind, at, to, cell }, make) {
  const [from, place] = [at % cells.length, to % cells.length];
  if (kind === 'edit') cells[from].source = cell;
  if (kind === 'insert') cells.splice(place, 0, make(cell));
  if (kind === 'delete' && cells.length > 1) cells.splice(from, 1);
  if (kind === 'move') cells.splice(place, 0, ...cells.splice(from, 1));
}

/** Python for `describe(namespace)`, which gives each variable's value as text. */
export const DESCRIBE = `
def describe(namespace):
    def value(v):
        if hasattr(v, "__code__"): return (v.__code__.co_code.hex(), v.__code__.co_names, v.__code__.co_consts)
        if isinstance(v, type): return {k: value(m) for k, m in vars(v).items() if callable(m)}
        return vars(v) if type(v).__name__ == "C" else v
    return {k: repr(value(v)) for k, v in list(namespace.items()) if not k.startswith("_")}
`;
