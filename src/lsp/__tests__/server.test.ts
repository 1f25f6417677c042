import { spawn } from 'node:child_process';
import * as fs from 'node:fs';
import path from 'node:path';
import { PYTHON, Sandbox, until } from '../../cli/__tests__/sandbox';
import { attachTab } from '../../cli/__tests__/tab';
import { command, getRun, getStatus } from '../../client/http/api';
import { notebookEvents } from '../../client/http/events';
import { readScript } from '../../script';
import { CAPABLE, Client, type Document, eventually } from './client';

const box = new Sandbox();
const clients: Client[] = [];
const NAME = `-it's a "b" 日本 #%.py`;
const SAVED = '# %% Load\nx = 1\n\n# %% [markdown]\n# # Half of it\n\n# %%\nprint(x / 2)\n';
const file = box.write(`root/${NAME}`, SAVED);
let server;

function launch(...flags) {
  const program = path.join(path.dirname(PYTHON), 'jupyter-bridge');
  clients.push(new Client(program, { cwd: box.folder, env: box.env }, ...flags));
  return clients.at(-1)!;
}

const start = (capabilities?, ...flags) => launch(...flags).initialize(capabilities);

const script = (...cells) => cells.map(cell => `# %%\n${cell}\n`).join('\n');
const waitFor = name => `import os, time\nwhile not os.path.exists("${name}"): time.sleep(0.02)`;

const sources = text => readScript(text, NAME).cells.map(cell => cell.source);

/** What the host shows, as another client learns it by sending the file. */
async function shown() {
  const { text } = await command(server, 'sync', { path: NAME, client: 'onlooker' });
  return sources(text ?? fs.readFileSync(file, 'utf8'));
}
const shows = text => eventually(async () => expect(await shown()).toEqual(sources(text)));

afterAll(async () => {
  clients.forEach(({ child }) => child.kill('SIGKILL'));
  await box.close();
});

describe('with no server', () => {
  test('a script without markers, and what is no script, get no word', async () => {
    const client = await start(CAPABLE, '--stdio');
    const plain = client.open(box.write('root/plain.py', 'x = "# %%"\n\n\ndef f():\n    pass\n'));
    plain.replace('pass', 'return x');
    for (const document of [
      plain,
      client.open(box.write('root/a.ipynb', SAVED)),
      client.open(box.write('root/README.md', '```python\nx = 1\n```\n'))
    ]) {
      const range = document.find('|');
      expect(await document.ask('codeLens')).toEqual([]);
      expect(await document.ask('codeAction', { range, context: {} })).toEqual([]);
      expect(await document.ask('documentSymbol')).toEqual([]);
      expect(await document.ask('foldingRange')).toBeNull();
      expect(await document.at('completion', 'x =|')).toBeNull();
    }
    expect(client.received).toEqual([]);

    plain.replace('def f', '# %%\ndef f');
    expect(await plain.lenses()).toEqual(['', '']);
    expect(await client.quit()).toBe(0);
    expect(client.unread.toString()).toBe('');
  });

  test('cells are symbols and folds, also for a client with no capabilities', async () => {
    const [capable, bare] = await Promise.all([start(), start({})]);
    const text = `${SAVED}"😀"`.replaceAll('\n', '\r\n');
    const symbols = await capable.open(file, text).ask('documentSymbol');
    expect(symbols.map(({ name }) => name)).toEqual(['Load', 'Half of it', 'print(x / 2)']);
    expect(symbols[2].range.end).toEqual({ line: 8, character: 4 });

    const document = bare.open(file, text);
    expect((await document.ask('documentSymbol'))[1].location.range.start.line).toBe(3);
    const folds = await document.ask('foldingRange');
    expect(folds.map(fold => `${fold.startLine}-${fold.endLine}`)).toEqual(['0-1', '3-4', '6-8']);
    const range = document.find('|');
    const actions = await document.ask('codeAction', { range, context: {} });
    const { commands } = bare.capabilities.executeCommandProvider;
    expect(actions.map(a => a.command)).toEqual(commands.filter(name => !/\.keep/.test(name)));
    expect(await document.ask('codeAction', { range, context: { only: ['source'] } })).toEqual([]);

    const execute = (name, ...args) =>
      bare.request('workspace/executeCommand', { command: name, arguments: args });
    await expect(execute('run')).rejects.toMatchObject({
      message: expect.stringContaining('runCell')
    });
    await expect(execute('jupyter-bridge.runCell', { range: 3 })).rejects.toMatchObject({
      code: -32602
    });
    await execute('jupyter-bridge.runCell');
    await execute('jupyter-bridge.runAll', 'untitled:1');
    await execute('jupyter-bridge.interrupt');
    expect(bare.messages.join('\n')).toMatch(/where the cursor is[^]*not a script[^]*No running/);

    // Lenses are redrawn in every window, and must not decide whose kernel is meant.
    bare.open(box.write('root/last.py'));
    await document.lenses();
    await execute('jupyter-bridge.showCell', { range });
    expect(bare.messages.at(-1)).toMatch(/^No page shows last\.py/);
    bare.notify('exit');
    expect(await Promise.all([capable.quit(), bare.exited])).toEqual([0, 1]);
  });
});

describe('with a server that comes later', () => {
  let client: Client;
  let document: Document;
  const hasLenses = (...titles) =>
    eventually(async () => expect(await document.lenses()).toEqual(titles));
  const hasErrors = (...errors) => eventually(() => expect(document.errors).toEqual(errors));
  const ended = async queued => {
    const reply = await queued;
    if (!reply) throw new Error(client.messages.at(-1));
    return getRun(server, reply.run, 60);
  };
  const ran = async (title, needle?) =>
    (await ended(document.choose(title, needle))).cells.map(({ index }) => index);

  test('its absence is told once, and typing starts nothing', async () => {
    client = await start();
    document = client.open(file);
    client.open(box.write('root/other.py'));
    document.replace('x = 1', 'x = 42');
    await until(() => client.messages.length);
    expect(box.records()).toEqual([]);

    server = await box.jupyter('root');
    for await (const event of notebookEvents(server, NAME, 'onlooker')) {
      if (event.type === 'attached' && event.editors.some(name => name.startsWith('Ed-'))) break;
    }
    expect(client.messages).toEqual([expect.stringMatching(/^No Jupyter server serves .*one\.$/)]);
    expect((await getStatus(server)).hosts).toEqual([]);
  });

  test('running starts a host, and runs the unsaved text without writing it', async () => {
    expect(await ran('Run all cells')).toEqual([0, 2]);
    await eventually(async () => {
      expect((await document.at('hover', 'print(|x')).contents.value).toMatch(/^```text\n[^]*42/);
    });
    await hasLenses('fresh · T', 'fresh · T');
    expect((await document.at('hover', '# %% |Load')).contents.value).toMatch(/^fresh/);
    expect(client.all('workspace/codeLens/refresh').length).toBeGreaterThan(0);
    expect(fs.readFileSync(file, 'utf8')).toBe(SAVED);
  });

  test('lenses say what is stale and why, and run just that', async () => {
    document.replace('|# %% [markdown]', '# %%\nunrelated = 1\n\n');
    await ran('Run cell', 'unrelated');
    document.replace('42', '44');
    await shows(document.text);
    const [edited, input] = ['stale: edited since it ran · T', 'stale: x changed in "Load" · T'];
    await hasLenses(`${edited} | Run stale cells`, 'fresh · T', input);
    const lenses = await document.ask('codeLens');
    const lens = lenses.find(({ command }) => command.title === 'Run stale cells');
    expect((await ended(document.execute(lens.command))).cells.map(c => c.index)).toEqual([0, 3]);
    await hasLenses('fresh · T', 'fresh · T', 'fresh · T');
    await document.choose('Run stale cells');
    expect(client.messages.at(-1)).toMatch(/^Nothing to run/);
  });

  test('each action runs its cells', async () => {
    document.set(script('a = 1', 'b = 2', 'c = b'));
    expect(await ran('Run the cells above', 'c =')).toEqual([0, 1]);
    expect(await ran('Run this cell and those below', 'b =')).toEqual([1, 2]);
    expect(await ran('Run cell', 'c = b\n|')).toEqual([2]);
    expect(await ran('Run cell and advance', 'a =')).toEqual([0]);
    expect(client.all('window/showDocument')).toMatchObject([{ selection: document.find('|b =') }]);
    document.replace('a = 1\n\n# %%\nb = 2', 'a = 5\n\n# %%\nb = len("😀😀") + 5');
    expect(await ran('Bring this cell up to date', 'c =')).toEqual([1, 2]);

    await document.choose('Run the selection or line', 'len("😀😀")');
    await eventually(() => expect(client.messages.at(-1)).toBe('2'));
    document.replace('|c = b', 'print("[a](command:b)")\n');
    await document.choose('Run the selection or line', 'print(|');
    await eventually(() => expect(client.messages.at(-1)).toBe('[a] (command:b)'));
    document.replace('c = b', 'c = b\nif c:\n    c / 0');
    await document.choose('Run the selection or line', 'c |/ 0');
    await hasErrors(['c / 0', 'ZeroDivisionError: division by zero']);
    await document.choose('Run the selection or line', 'a =| 5');
    await hasErrors();
  });

  test('an exception marks its line, moves with edits and clears on a good run', async () => {
    const raising = 'return "😀" * (1 // n)';
    document.set(script(`def f(n):\n    ${raising}`, 'other = 1', 'zero = 0\nf(zero)'));
    await document.choose('Run all cells');
    const message = expect.stringMatching(/^ZeroDivisionError: .* by zero$/);
    await hasErrors([raising, message]);
    expect(document.diagnostics[0].relatedInformation).toMatchObject([
      { location: { range: document.find('f(zero)') } }
    ]);
    await eventually(async () => expect((await document.lenses())[2]).toMatch(/^failed/));

    document.replace('|def f', '# 日本\n\n');
    document.replace('(1 //', '(10 //');
    await hasErrors(['return "😀" * (10 // n)', message]);
    const before = document.text;
    document.replace('\nf(zero)', '');
    await hasErrors();
    document.set(before);
    await ran('Run cell', 'other');
    await hasErrors(['return "😀" * (10 // n)', message]);

    // This is how Neovim reloads.
    document.close();
    document = client.open(file, document.text);
    await document.ask('documentSymbol');
    await hasErrors(['return "😀" * (10 // n)', message]);

    document.replace('zero = 0', 'zero = 1');
    await document.choose('Run cell', 'zero = 1');
    await hasErrors();
    document.replace('other = 1', 'other = 1\nother = (]');
    await document.choose('Run cell', 'other');
    await hasErrors(['other = (]', expect.stringMatching(/^SyntaxError/)]);
  });

  test("another client's runs mark and clear lines too", async () => {
    document.set(script('def g():\n    return {}["key"]', 'g()'));
    document.save();
    await shows(document.text);
    document.replace('|# %%', '# %%\nunsaved = 1\n\n');
    await shows(document.text);
    const run = fields => ended(command(server, 'execute', { path: NAME, ...fields }));
    await run({ cells: [0] });
    await run({ cells: [1] });
    await hasErrors(['return {}["key"]', "KeyError: 'key'"]);
    await run({ cells: [0] });
    await hasErrors();
  });

  test('completion comes from the kernel, at the right columns', async () => {
    const cells = ['import pandas\ndf = pandas.DataFrame({"größe": [1]})', '"😀", df["gr'];
    document.set(script(...cells));
    await ran('Run cell', 'import');
    await eventually(async () => {
      const { items } = await document.at('completion', 'df["gr|');
      const { textEdit } = items.find(({ label }) => label.includes('größe'));
      expect(textEdit.range).toEqual({
        ...document.find('df["gr'),
        start: document.find('df["|gr').start
      });
    });
    await eventually(async () => {
      const { contents, range } = await document.at('hover', '😀", d|f');
      expect(contents.value).toMatch(/DataFrame[^]*größe/);
      expect(range).toEqual({ start: { line: 5, character: 6 }, end: { line: 5, character: 8 } });
    });
    expect(await document.at('hover', '"😀|", df')).toBeNull();
  });

  test('a long run reports progress, holds nothing up, and can be interrupted', async () => {
    document.set(`# %% Wait\n${waitFor('never')}\n\n# %%\ndf.gr`);
    client.received.length = 0;
    const queued = await document.choose('Run all cells');
    const steps = () => client.all('$/progress').map(({ value }) => value);
    await eventually(() => expect(steps().at(-1).message).toBe('cell 1 of 2: Wait'));
    expect(steps()[0]).toMatchObject({ kind: 'begin', title: `Running ${NAME}` });
    await hasLenses('running | Interrupt', 'queued');
    expect(await document.at('completion', 'df.gr|')).toEqual({ isIncomplete: true, items: [] });
    expect(await document.at('hover', 'd|f.gr')).toBeNull();

    client.notify('window/workDoneProgress/cancel', { token: client.all('$/progress')[0].token });
    expect((await ended(queued)).cells[0].error.ename).toBe('KeyboardInterrupt');
    await eventually(() => expect(steps().at(-1)).toEqual({ kind: 'end' }));
    await eventually(() => expect(document.diagnostics).toMatchObject([{ severity: 3 }]));

    const again = await document.choose('Run cell', 'import');
    await eventually(async () => expect((await document.lenses())[0]).toMatch(/^running/));
    await document.choose('Interrupt the kernel');
    expect((await ended(again)).status).not.toBe('ok');
  });

  test('closing without saving returns the page to the file', async () => {
    await shows(document.text);
    document.close();
    await shows(fs.readFileSync(file, 'utf8'));
    await hasErrors();
  });

  test('a plugin gets the status and outputs, and answers input()', async () => {
    const plugin = await start({ experimental: { jupyterBridge: true } });
    const own = plugin.open(file, script('print("Hello,", input("Name? "))'));
    await own.choose('Run cell');
    await eventually(() => expect(plugin.all('jupyter-bridge/input')).toHaveLength(1));
    const [{ run, prompt }] = plugin.all('jupyter-bridge/input');
    expect(prompt).toBe('Name? ');
    plugin.notify('jupyter-bridge/answer', { run, value: 'Ada' });
    await eventually(() => {
      expect(plugin.all('jupyter-bridge/output').at(-1).text).toMatch(/Hello, Ada\n$/);
      expect(plugin.all('jupyter-bridge/status').at(-1)).toMatchObject({
        connection: 'headless',
        cells: [{ start: 0, body: 1, end: 1, state: 'fresh' }]
      });
    });
    expect(JSON.stringify(plugin.received)).not.toContain(server.token);

    // An editor that crashes leaves no text behind either.
    plugin.child.stdin.end();
    await plugin.exited;
    expect(await shown()).toEqual(sources(fs.readFileSync(file, 'utf8')));
  });

  test("unsaved text leaves the page when the editor's process goes, and its pipes stay", async () => {
    const editor = spawn('cat');
    const orphan = await launch(`--clientProcessId=${editor.pid}`).initialize(CAPABLE, editor.pid);
    await shows(orphan.open(file, script('unsaved = 1')).text);
    editor.stdin.end();
    expect(await orphan.exited).toBe(1);
    expect(await shown()).toEqual(sources(fs.readFileSync(file, 'utf8')));
  });

  test("a remote server's copy gets saves, and not typing", async () => {
    const saved = fs.readFileSync(file, 'utf8');
    const local = box.write(`laptop/${NAME}`, saved);
    const options = { cwd: 'laptop', env: { JUPYTER_TOKEN: server.token } };
    expect(await box.json(['connect', server.url], options)).toMatchObject({ ok: true });
    document = client.open(local);
    document.replace('|# %%', '# %%\nremote = 1\nremote.missing\n\n');
    await shows(document.text);
    await document.choose('Run cell', 'remote');
    await hasErrors(['remote.missing', expect.stringMatching(/^AttributeError/)]);
    expect([file, local].map(name => fs.readFileSync(name, 'utf8'))).toEqual([saved, saved]);

    document.save();
    await eventually(() => expect(fs.readFileSync(file, 'utf8')).toBe(document.text));
    const theirs = `${document.text}\n# %%\ntheirs = 1\n`;
    const tab = await attachTab(server);
    const { revision } = await command(server, 'sync', { path: NAME });
    await tab.call('attach', { path: NAME });
    const bytes = Buffer.from(theirs).toString('base64');
    await tab.call('save', { path: NAME, bytes, revision, note: {} });
    await tab.close();
    await eventually(() => expect(document.text).toBe(theirs));
    expect(fs.readFileSync(local, 'utf8')).toBe(theirs);

    // As with `:wq`.
    document.replace('theirs = 1', 'theirs = 2');
    document.save();
    expect(await client.quit()).toBe(0);
    expect(fs.readFileSync(file, 'utf8')).toBe(document.text);
    expect(client.unread.toString()).toBe('');
  });

  test('after a restart of the kernel, outputs are stale', async () => {
    client = await start();
    fs.writeFileSync(file, script('print(1)', 'print("old")'));
    document = client.open(file);
    await ran('Run all cells');
    await document.choose('Restart the kernel');
    const stale = 'stale: from an earlier kernel · T';
    await hasLenses(`${stale} | Run stale cells`, stale);
    await document.choose('Shut down the kernel');
    expect((await getStatus(server)).notebooks.filter(({ kernel }) => kernel)).toEqual([]);
    expect(client.messages).toEqual([]);
  });

  test('a server that restarts gets the unsaved text again, and a burst as few texts', async () => {
    await box.run(['stop']);
    await server.kill();
    fs.rmSync(path.join(box.runtime, `jpserver-${server.pid}.json`));
    await until(() => client.messages.length);
    document.replace('print(1)', 'print(2)');
    fs.writeFileSync(file, script('print(1)', 'print("new")'));
    server = await box.jupyter('root');
    const tab = await attachTab(server);
    await command(server, 'open', { path: NAME });
    const arrived = () =>
      eventually(() => expect(tab.synced.at(-1)).toMatchObject({ text: document.text }));
    await arrived();
    expect(client.messages).toHaveLength(1);
    // What the file gained meanwhile is never hidden by the older buffer.
    expect(tab.synced[0]).toMatchObject({ text: script('print(2)', 'print("new")') });

    for (let key = 0; key < 200; key++) document.replace('|)', `${key % 10}`);
    await arrived();
    expect(tab.synced.length).toBeLessThan(50);
    await tab.close();
  });
});
