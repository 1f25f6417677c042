/**
 * Two tabs, two editors and the disk change one notebook, while messages are delayed, repeated
 * and dropped, tabs lose their connection and the server restarts. Every line that anyone types
 * is unique, so each can be accounted for at the end.
 *
 * SCHEDULES=N runs more schedules, and SEED=N only that one.
 */

import { code, continuations, Editor, Tab, toCells, toText, World } from './world';

const SCHEDULES = Number(process.env.SCHEDULES ?? 1000);
const STEPS = 60;
const WRITERS = ['tab0', 'tab1', 'vim', 'emacs'];

function generator(seed) {
  let state = Math.imul(seed + 1, 0x9e3779b1);
  return limit => {
    state = (Math.imul(state, 1664525) + 1013904223) | 0;
    return Math.floor(((state >>> 8) / 2 ** 24) * limit);
  };
}

/** With `apart`, each writer keeps to the lines under its own heading, so no conflict is real. */
async function simulate(seed, apart) {
  const random = generator(seed);
  const pick = items => items[random(items.length)];
  const start = [0, 1, 2].map(cell => WRITERS.map(name => `${name}_heading_${cell}()`));
  const world = new World(toText(start));
  const content = start.map(code);
  const tabs = WRITERS.slice(0, 2).map(name => new Tab(world, name, content));
  const editors = WRITERS.slice(2).map(name => new Editor(world, name));
  for (const tab of tabs) world.attach(tab);
  for (const editor of editors) world.sync(editor.request());

  const live = new Set(start.flat());
  // No restart, and no text that arrives after a later save by the same editor.
  let orderly = true;
  let count = start.length;
  const type = writer =>
    writer.type(cells => {
      const { name } = writer;
      const line = `${name}_${count++}()`;
      const cell = pick(cells);
      const mine = (text = '') => !apart || text.startsWith(name);
      const at = pick(cell.lines.flatMap((text, at) => (mine(text) ? [at] : [])));
      const isHeading = cell.lines[at]?.includes('heading');
      const kind = at === undefined ? 'cell' : pick(['add', 'add', 'change', 'remove', 'cell']);
      if (kind === 'cell') {
        const lines = [`${name}_heading_${count++}()`, line];
        cells.splice(random(cells.length + 1), 0, { key: line, lines });
        live.add(lines[0]).add(line);
      } else if (kind === 'add' || isHeading) {
        cell.lines.splice(at + 1, 0, line);
        live.add(line);
      } else {
        live.delete(cell.lines.splice(at, 1, ...(kind === 'change' ? [line] : []))[0]);
        if (kind === 'change') live.add(line);
      }
    });
  const reload = editor => {
    editor.reload();
    // The user of an editor sees what it takes from the file, and what it does not.
    const kept = new Set(toCells(editor.text).flat());
    for (const line of toCells(world.disk).flat()) if (!kept.has(line)) live.delete(line);
  };

  const save = editor => {
    reload(editor);
    editor.save();
    for (const request of world.requests) request.overtaken ||= request.client === editor.name;
  };
  const deliver = (from, keep) => {
    const [request] = keep ? from.slice(random(from.length)) : from.splice(random(from.length), 1);
    if (request) world.sync(request);
    orderly &&= !request?.overtaken;
  };
  const actions = {
    'page types': [4, tab => type(tab)],
    'page saves': [2, tab => void tab.save()],
    'to server': [5, tab => tab.outbox.shift()?.deliver()],
    'to page': [5, tab => tab.inbox.shift()?.deliver()],
    'page catches up': [4, tab => tab.drain()],
    'page disconnects': [1, tab => tab.disconnect()],
    checkpoint: [1, tab => world.checkpoint(tab)],
    'editor types': [4, (_, editor) => type(editor)],
    'editor sends': [4, (_, editor) => world.requests.push(editor.request())],
    'editor saves': [2, (_, editor) => save(editor)],
    'editor reloads': [2, (_, editor) => reload(editor)],
    'request arrives': [4, () => deliver(world.requests, false)],
    'request repeats': [1, () => deliver(world.requests, true)],
    'request is lost': [1, () => world.requests.splice(random(world.requests.length), 1)],
    'file event': [2, () => world.look()],
    restart: [random(4) ? 0 : 1, () => ((orderly = false), world.restart())]
  };
  const weighted = Object.keys(actions).flatMap(name => Array(actions[name][0]).fill(name));
  for (let step = 0; step < STEPS; step++) {
    const [name, tab, editor] = [pick(weighted), pick(tabs), pick(editors)];
    await actions[name][1](tab, editor);
    await continuations();
  }

  const settle = async () => {
    for (let round = 0; round < 3; round++) for (const tab of tabs) await tab.drain();
  };
  await settle();
  for (const editor of editors) world.sync(editor.request());
  await settle();
  const unsaved = tabs.map(tab => tab.sources);

  for (const editor of editors) {
    save(editor);
    world.sync(editor.request());
  }
  await settle();
  void tabs[0].save();
  await continuations();
  await settle();
  return { world, tabs, live, unsaved, orderly };
}

const lines = sources => sources.flatMap(source => source.split('\n'));

async function eachSchedule(apart, check) {
  const failures = [];
  const seeds = process.env.SEED ? [Number(process.env.SEED)] : Array(SCHEDULES).keys();
  for (const seed of seeds) {
    const outcome = await simulate(seed, apart);
    const { world, tabs, unsaved } = outcome;
    try {
      expect(unsaved[1]).toEqual(unsaved[0]);
      for (const tab of tabs) {
        expect(tab.sources).toEqual(toCells(world.disk).map(cell => cell.join('\n')));
        expect(tab.document.replica.hasPageEdits).toBe(false);
      }
      for (const all of [lines(unsaved[0]), lines(tabs[0].sources)]) {
        expect(all.filter((line, at) => all.indexOf(line) !== at)).toEqual([]);
      }
      check(outcome);
    } catch (error) {
      failures.push(`SEED=${seed}: ${error.message}`);
    }
  }
  if (failures.length)
    throw new Error(`${failures.length} failed\n${failures.slice(0, 4).join('\n')}`);
}

function missing({ tabs, live }) {
  const { conflicts } = tabs[0].document.state;
  const kept = lines([...tabs[0].sources, ...conflicts.map(({ page }) => page?.source ?? '')]);
  return [...live].filter(line => !kept.includes(line));
}

test('writers who keep apart end with every line, once', () =>
  eachSchedule(true, outcome => {
    const { tabs, live, orderly } = outcome;
    expect(missing(outcome)).toEqual([]);
    if (!orderly) return;
    expect(lines(tabs[0].sources).sort()).toEqual([...live].sort());
    expect(tabs[0].document.state.conflicts).toEqual([]);
  }));

test("where writers collide, each of the page's lines stays in a cell or a notice", () =>
  eachSchedule(false, outcome => {
    expect(missing(outcome).filter(line => line.startsWith('tab'))).toEqual([]);
  }));
