import { languageOf } from '../../script';
import { ExecutionHistory } from '..';
import { Notebook } from './notebook';

/** Cells are separated by `|`, lines by `;;`, and `old => new` is an edit after a full run. */
function edited(notation: string, language?) {
  const cells = notation.split(' | ').map(cell => cell.replaceAll(';;', '\n').split(' => '));
  const notebook = new Notebook(
    cells.map(([before]) => before),
    language
  );
  notebook.runStale();
  cells.forEach((versions, at) => (notebook.cells[at].source = versions.at(-1)!));
  return notebook;
}

test.each([
  // Definitions and uses
  ['a = 1 => a = 2 | b = a + 1 | c = 5 | print(b)', '013'],
  ['a = 1 | b = a => b = -a | print(a)', '1'],
  ['import os => import os, sys | os.getcwd()', '01'],
  ['import os => import os;;import sys | os.getcwd()', '0'],
  ['import a.b as c => import a.d as c | c.f() | a', '01'],
  ['from m import x as y => from n import x as y | y | x', '01'],
  ['a, (b, *c) = f() => a, (b, *c) = g() | c | d', '01'],
  ['x = 1 => x = 2 | f"{x!r:>3}" | "{x}" | g(x=0) | o.x', '01'],
  ['w = 1 => w = 2 | f"{0:{w}}"', '01'],
  ['i = 1 => i = 2 | [i for i in r] | {k: i for k in r}', '02'],
  ['[y := v for v in r] => [y := -v for v in r] | y | v', '01'],
  ['f(y := 1) => f(y := 2) | y', '01'],
  ['with f() as (a, b):;;  pass => with g() as (a, b):;;  pass | b | c', '01'],
  ['match p:;;  case [a, b]: pass => match q:;;  case [a, b]: pass | a | c', '01'],
  ['x = 1. | def g():;;  yield | z = 1 => z = 2', '2'],
  // Functions and the globals that they read
  ['def f(): return k | k = 1 => k = 2 | f() | g()', '12'],
  ['k = 1 => k = 2 | def f(k): return k | f(0)', '0'],
  ['k = 1 => k = 2 | def f():;;  k = 0;;  return k | f()', '0'],
  ['k = 1 => k = 2 | def f(a=k): return a | f()', '012'],
  ['def f(): return g() | def g(): return k | k = 1 => k = 2 | f()', '23'],
  ['class C:;;  def m(s): return k | c = C() | k = 1 => k = 2 | c.m()', '123'],
  ['h = lambda: k | k = 1 => k = 2 | h()', '12'],
  ['n = 0 | def up():;;  global n;;  n += 1 | up() => up(); up() | n', '023'],
  // Changes rerun the maker
  ['items = [] | items.append(1) => items.append(2) | print(items)', '012'],
  ['n = 0 | n += 1 => n += 2 | n', '012'],
  ['d = {} | d["k"] = 1 => d["j"] = 1 | d', '012'],
  ['o = C() | o.a.b = 1 => o.a.c = 1 | o', '012'],
  ['d = {1: 1, 2: 2} | del d[1] => del d[2] | d', '012'],
  ['x = f() | del x => del x; y = 1', '01'],
  ['a = [] | b = a | b.append(1) => b.append(2) | a', '0123'],
  ['rows = [[]] | for r in rows: r.append(1) => for r in rows: r.append(2)', '01'],
  ['a = [] | def add(l): l.append(1) | add(a) => add(a); add(a) | a', '023'],
  ['a = [] | def add(v): a.append(v) | add(1) => add(2) | a', '023'],
  ['df = load() | df.dropna(inplace=True) => df.fillna(0, inplace=True) | df', '012'],
  ['o = C() | o.frob(1) => o.frob(2) | o', '012'],
  ['import random | random.seed(1) | random.random() => random.gauss(0, 1)', '12'],
  // Looking is no change
  ['df = load() | df.head() => df.head(9) | df.describe()', '1'],
  ['df = load() | e = df[df.x > 0] | e["y"] = 1 => e["y"] = 2 | df', '12'],
  ['import numpy as np | np.append(a, 1) => np.append(a, 2) | np.ones(1)', '1'],
  ['import plt | plt.figure(1) => plt.figure(2) | plt.plot()', '1'],
  ['a = [] | def size(l): return len(l) | size(a) => size(a) + 1 | a', '2'],
  // Redefinitions
  ['x = 1 | y = x => y = -x | x = 2 | print(x)', '012'],
  ['x = 1 => x = 3 | x = 2 | print(x)', '01'],
  ['x = 1 | x = 2 => z = 2 | print(x)', '012'],
  ['x = 1 => x = 2 | if c: x = 0 | x', '012'],
  ['for i in a: pass | for i in b: pass => for i in c: pass', '1'],
  // Magics
  ['%time a = 1 => %time a = 2 | a | b', '01'],
  ['%%time;;a = 1 => %%time;;a = 2 | a | b', '01'],
  ['n = 1 => n = 2 | !echo $n | !echo {n + 1} | !echo n', '012'],
  ['files = !ls => files = !ls -a | files | b', '01'],
  ['%%capture log;;f() => %%capture log;;g() | log | b', '01'],
  ['%matplotlib inline => %matplotlib agg | b', '0'],
  ['%%bash;;ls => %%bash;;pwd | b', '0'],
  ['s = """;;%run x;;""" | b = 1 => b = 2 | s', '1'],
  // Doubt
  ['from a import * => from b import * | f()', '01'],
  ['%run a.py => %run b.py | f()', '01'],
  ['x = 1 => x = 2 | eval("x") | y = 1', '01'],
  ['x = 1 | y = 1 => y = ( | print(x)', '12'],
  // Declared edges
  ['#save;;save(1) => #save;;save(2) | #load save;;load() | other()', '01'],
  // Comments and spacing
  ['x=f( 1,2 ) => # why;;;;x = f(1,;;  2)  # so | x', ''],
  ['if a:;;  b => if a:;;;;        b | c', ''],
  ['if a:;;  b;;c => if a:;;  b;;  c', '0'],
  ['s = "a b" => s = "a  b" | s', '01'],
  ['s = f"a {b}" => s = f"a  {b}" | s', '01'],
  // What a formatter changes
  [`a = 'x' => a = "x" | b = a + 'y' => b = a + "y" | f(b)`, ''],
  [`a = U'it\\'s', '\\xAB' 'c' => a = ("it's", "\\xabc") | a`, ''],
  [`f'{a+1:>{w}} {d["k"]}' '{' => f"{a + 1:>{w}} {d['k']}{{"`, ''],
  ['f(a, [b], {c: d}, e[1, 2]) => f(a, [b,], {c: d,}, e[1, 2,],)', ''],
  ['from m import a, b => from m import (a, b,) | a', ''],
  ['with a as b, c: pass => with (a as b, c,):;;  pass', ''],
  ['x = 1., .5, 1.E-3, 0XFF => x = 1.0, 0.5, 1.0e-3, 0xff | y = x | y', ''],
  ['a = 1; b = f() => a = 1;;b = f() | c = a + 1 | b, c', ''],
  ['for (a, b) in (c): x = (a + b) => for a, b in c:;;  x = a + b', ''],
  [`class C():;;  ''' A;;   b ''' => class C:;;    '''A;;    b''' | C`, ''],
  // What only looks like that
  ['(a,) => (a)', '0'],
  ['d[a,] => d[a]', '0'],
  ['x = a, => x = a', '0'],
  ['(a + b) * c => a + b * c', '0'],
  ['(a < b) < c => a < b < c', '0'],
  ['f((a, b)) => f(a, b)', '0'],
  ['assert (a, b) => assert a, b', '0'],
  ['f() => f();', '0'],
  ['"a" => b"a"', '0'],
  ['"\\n" => r"\\n"', '0'],
  ['"\\1" "2" => "\\12"', '0'],
  ['"{a}" => f"{a}"', '0'],
  ['f"{a=}" => f"{a = }"', '0'],
  ['f"{a:>{w}}" => f"{a:<{w}}"', '0'],
  ['def f(a, /): pass => def f(a,): pass', '0'],
  ['1 => 1.', '0']
])('%s runs [%s]', (notation, cells) => {
  const notebook = edited(notation);
  expect(notebook.runStale().join('')).toBe(cells);
  expect(notebook.plan()).toEqual([]);
  expect(new Set(notebook.states)).toEqual(new Set(['fresh']));
});

test('a state says why, and names the cell', () => {
  const notebook = edited('a = 1 => a = 2 | b = a | c = 1 | b');
  notebook.cells.push(notebook.cell('new'));
  notebook.ran(2, 'error');
  expect(notebook.assessed.map(cell => cell!.info)).toMatchObject([
    { state: 'edited', stale: true },
    { state: 'input_changed', stale: true, input: { name: 'a', cell: 0 } },
    { state: 'failed', stale: false },
    { state: 'input_changed', stale: true, input: { name: 'b', cell: 1 } },
    { state: 'never_run', stale: false }
  ]);
});

test('a cell that reads a name whose definition was deleted is stale until it runs', () => {
  const notebook = edited('a = 1 | b = a | b');
  notebook.cells.shift();
  expect(notebook.assessed[0]!.info.input).toEqual({ name: 'a', cell: null });
  expect([notebook.runStale(), notebook.plan()]).toEqual([[0, 1], []]);
});

test('a deleted function that is still called keeps nothing stale for ever', () => {
  const notebook = edited('q = [] | def add(): q.append(1) | y = 1; add() | q, y');
  notebook.cells.splice(1, 1);
  expect([notebook.runStale(), notebook.plan()]).toEqual([[0, 1, 2], []]);
});

test('running a cell again makes its readers stale, unless it can only give the same', () => {
  expect(edited('x = load() | x').ran(0).states).toEqual(['fresh', 'input_changed']);
  expect(edited('x = 1 | x').ran(0).states).toEqual(['fresh', 'fresh']);
  expect(edited('n = 0 | n += 1').ran(1).states).toEqual(['fresh', 'input_changed']);
});

test('running a formatted cell leaves the readers of its constants fresh', () => {
  expect(edited(`x = 'a' => x = "a" | x`).ran(0).ran(0).states).toEqual(['fresh', 'fresh']);
});

test('the hashes are those that the first release stored, and need no others', () => {
  const notebook = edited(`x = 'a' | y = x + 'b' | f(y,)`);
  const stored = notebook.ledger.store(key => key);
  const entries = Object.values(stored.cells);
  expect(entries.map(({ code, reads }) => [code, reads])).toEqual([
    ['13cf35ef413c', {}],
    ['985b6bc36c7f', { x: '13cf35ef413c' }],
    ['c569ddec1c51', { y: '59d71629fd6f' }]
  ]);
  for (const entry of entries)
    Object.assign(entry, { normalized: undefined, constants: undefined });
  notebook.ledger = ExecutionHistory.from(stored, id => id);
  expect(notebook.states).toEqual(['fresh', 'fresh', 'fresh']);
});

test('a chain of names for one object stores that one, and a change reaches them all', () => {
  const chain = Array.from({ length: 50 }, (_, n) => `a${n + 1}, b${n + 1} = [a${n}], b${n}`);
  const notebook = edited(`a0 = b0 = [] | ${chain.join(';;')} | a50.pop() => a50.clear() | b0`);
  expect(notebook.ledger.scope.get('a50')!.objects).toHaveLength(1);
  expect(notebook.states[3]).toBe('input_changed');
});

test('calls are followed to any depth', () => {
  const chain = Array.from({ length: 5000 }, (_, n) => `def f${n + 1}(): f${n}()`);
  const notebook = new Notebook(['def f0(): k', chain.join('\n'), 'k = 1', 'f5000()']);
  expect(notebook.assessed[3]!.inputs).toContainEqual({ name: 'k', cell: 2 });
});

test('code that is no cell is undone', () => {
  expect(edited('a = [] | b = 1').ran('a.append(1)').plan()).toEqual([0]);
});

test('a target gets only what it needs, also after a restart', () => {
  const notebook = edited('a = f() | b = g() | c = a + 1 | d = b');
  notebook.process = 'second';
  expect(new Set(notebook.states)).toEqual(new Set(['earlier_kernel']));
  expect([notebook.runStale(2), notebook.plan(2), notebook.plan()]).toEqual([[0, 2], [], [1, 3]]);
});

test('in another language, each cell builds on all those before it', () => {
  const R = languageOf('x.R');
  expect(edited('a <- 1 | b <- 2 => b <- 3 | a', R).states).toEqual([
    'fresh',
    'edited',
    'input_changed'
  ]);
  expect(edited('a <- 1 => # why;;a <- 1 | a', R).plan()).toEqual([]);
});

test("names such as Object's, deep nesting and a damaged ledger do no harm", () => {
  const deep = `x = ${'('.repeat(20_000)}1${')'.repeat(20_000)}`;
  const notebook = edited(`__proto__ = f() | constructor, toString, __proto__ | ${deep}`);
  expect(notebook.plan()).toEqual([]);
  for (const stored of [null, 7, {}, { names: { a: null }, cells: {}, routines: [] }]) {
    expect(ExecutionHistory.from(stored, id => id)).toEqual(new ExecutionHistory());
  }
});
