import {
  diff,
  discard,
  emptyState,
  knownCells,
  mergeEdit,
  mergeFile,
  mergeSave,
  mergeSync,
  packState,
  restoration,
  unpackState
} from '..';

/** `|` parts cells, and a space parts lines. */
const parse = text =>
  text.split('|').map(cell => ({ type: 'code', source: cell.replaceAll(' ', '\n'), metadata: {} }));
const print = cells => [...cells].map(cell => cell?.source.replaceAll('\n', ' ') ?? '-').join('|');

/** Steps are `disk TEXT`, `page TEXT` (same number of cells), `save`, `restore`, or a client's. */
function play(steps) {
  let state = emptyState('k');
  for (const step of steps.split('; ')) {
    const [, who, text] = /^(\S+) ?(.*)/.exec(step);
    if (who === 'disk') state = mergeFile(state, parse(text));
    else if (who === 'save') state = mergeSave(state, knownCells(state.pageEdits));
    else if (who === 'restore') state = mergeEdit(state, restoration(state, state.conflicts[0].id));
    else if (who === 'page') {
      const edited = [...state.merged.keys()].map((key, at) => [key, parse(text)[at]]);
      state = mergeEdit(
        state,
        diff(state.merged, new Map(edited.filter(([, c]) => c.source !== '-')))
      );
    } else if (text === 'discard') state = discard(state, who);
    else state = mergeSync(state, who, text ? parse(text) : null);
    state = unpackState(JSON.parse(JSON.stringify(packState(state))));
  }
  const notices = print(state.conflicts.map(conflict => conflict.page));
  return [print(state.merged.values()), print(state.pageEdits.values()), notices];
}

// What the page shows, what its save would write, and the page's versions in notices.
test.each([
  ['unsaved text is shown, not saved', 'disk a b; vim A b; page A B', 'A B', 'a B', ''],
  ['an old buffer undoes nothing', 'disk a|b; vim a|b; page A|b; save; vim a|B', 'A|B', 'A|b', ''],
  ['nor does saving it', 'disk a|b; vim a|B; page A|B; save; disk a|B', 'A|B', 'A|B', ''],
  ['a checkout does', 'disk a|b; vim a|b; page A|b; save; disk a|b', 'a|b', 'a|b', ''],
  ['a late file event', 'disk a; vim b; vim c; disk b', 'c', 'b', ''],
  ['a saved text is late only once', 'disk a; vim b; vim c; disk c; disk b', 'b', 'b', ''],
  ['a save with more typing', 'disk a|b; vim A|b x; disk A|b', 'A|b', 'A|b', ''],
  [
    'a save that was never sent',
    'disk a|b; vim a|b; disk a|x y|b; vim a|x y z|b',
    'a|x y z|b',
    'a|x y|b',
    ''
  ],
  [
    'a reloaded buffer',
    'disk a|b; vim a|b; page A|b; save; page AA|b; vim A|B',
    'AA|B',
    'AA|b',
    ''
  ],
  [
    'one editor discards',
    'disk a|b|c; vim A|b|c; code a|B|c; page A|B|C; vim discard',
    'a|B|C',
    'a|b|C',
    ''
  ],
  ['a client goes back to the file', 'disk a; cli b; cli', 'a', 'a', ''],
  ['the outside text wins', 'disk a b; page X B; disk Y b', 'Y B', 'Y B', 'X B'],
  ['also over a saved edit', 'disk a; vim a; page X; save; vim Y', 'Y', 'X', 'X'],
  ['a lost edit is not saved later', 'disk a; page X; vim Y', 'Y', 'a', 'X'],
  ['and can be restored', 'disk a; page X; disk Y; restore', 'X', 'X', 'X'],
  ['deleted outside', 'disk a|b|c; page a|B|c; disk a|c; restore', 'a|B|c', 'a|B|c', 'B'],
  ['deleted in the page', 'disk a|b x|c; page a|-|c; disk a|b y|c', 'a|b y|c', 'a|b y|c', '-'],
  ['an editor against itself', 'disk a b; vim a b; page A b; disk a x; vim a y', 'A y', 'A x', ''],
  [
    'typing inside unsaved text',
    'disk a; vim a b c; page a b X c; disk a b c',
    'a b X c',
    'a b X c',
    ''
  ]
])('%s', (_, steps, ...expected) => {
  expect(play(steps)).toEqual(expected);
});

test('a repeated or overtaken text is ignored if it has a sequence number', () => {
  let state = mergeFile(emptyState('k'), parse('a'));
  state = mergeSync(state, 'vim', parse('c'), 2);
  expect(mergeSync(state, 'vim', parse('b'), 1)).toBe(state);
  expect(mergeSync(state, 'vim', parse('c'), 2)).toBe(state);
});

test.each([
  [0, 'b|c', 'X|b|c'],
  [1, 'a|c', 'a|X|c']
])('an edit that arrives after cell %i was deleted is restored in its place', (at, left, all) => {
  let state = mergeFile(emptyState('k'), parse('a|b|c'));
  const key = [...state.merged.keys()][at];
  const edit = diff(state.merged, new Map(state.merged).set(key, parse('X')[0]));
  state = mergeEdit(mergeFile(state, parse(left)), edit);
  state = mergeEdit(state, restoration(state, state.conflicts[0].id));
  expect(print(state.merged.values())).toBe(all);
});
