/** Every command, flag and JSON field of the release, with each version at either end. */

import * as fs from 'node:fs';
import { code, ipynb, stream } from '../src/cli/__tests__/notebooks';
import { Sandbox, until } from '../src/cli/__tests__/sandbox';
import { expectKept, RELEASE, TODAY } from './versions';

const SCRIPT = `# %% [markdown]
# # Title

# %% load
rate = 2
rows = [1, 2]
print("loaded")

# %% show
from IPython.display import SVG
display(SVG('<svg xmlns="http://www.w3.org/2000/svg"/>'))
rate * 21

# %% fail
1 / 0
`;

/** Words are split at spaces. After ` < ` comes standard input. */
const RUNNING = [
  'open a.py --no-browser --timeout 5',
  'run a.py --cell load --through --kernel python3 --client me',
  'run a.py --line 10 --timeout 60',
  'run a.py --cell fail --above',
  'run a.py --cell 2 --below',
  'run a.py --cell nothing',
  'run a.py --cell 2 --fresh',
  `run a.py --stdin --cell 1 < ${SCRIPT.replace('loaded', 'unsaved')}`,
  'show a.py --cell 1',
  'sync a.py --prefer local',
  // The cell is back at its saved source, and so today at that source's result.
  'run a.py --cell load',
  'edit a.py replace --cell load --source rate=3;rows=[1,2]',
  'show a.py --no-input --max-lines 5',
  'run a.py --stale --cell show',
  'show a.py --line 8 --full',
  'exec a.py rate+1 --timeout 60',
  'exec a.py input() < typed',
  'exec a.py --stdin --kernel python3 < print(rows)',
  'vars a.py',
  'vars a.py rows --all --timeout 60',
  'runs a.py --limit 3',
  'runs a.py show --full',
  'runs a.py follow',
  'runs a.py wait --timeout 60',
  'runs a.py cancel',
  'runs a.py export --output log.ipynb --force',
  'export a.py --to md --output report/a.md',
  'export a.py --to ipynb --no-input --force',
  'export a.py --to out.py',
  'edit a.py clear-outputs --cell fail',
  'show a.py',
  'run b.ipynb --cell 0',
  'show b.ipynb --cell 0',
  'watch a.py --once',
  'status a.py',
  'doctor a.py',
  'interrupt a.py',
  'restart a.py',
  'shutdown a.py',
  'shutdown a.py',
  '-m jupyter_ascending.requests.sync --filename a.py'
];

const ON_FILES = [
  '--version',
  'export a.py --to html',
  'search -i -F RATE . --in source --max 2',
  'search 63 a.py --full',
  'cells a.py --source --cell 1:3 --full',
  'deps a.py --cell show',
  'new c.py --markers block --template analysis',
  'new d.py --pair',
  'edit c.py insert --after 1 --type markdown --name note --stdin < Text',
  'edit c.py insert --index 0 --text x=1',
  'edit c.py insert --before 0 --stdin < y=1\nz=2',
  'edit c.py split --cell 0 --at 2',
  'edit c.py merge --cell 0:2',
  'edit c.py move --line 1 --to 2',
  'edit c.py type --cell note --type raw',
  'edit c.py name --cell note --name remark',
  'edit c.py delete --cell remark',
  'edit c.py delete --cell 0 --if-revision 0000000',
  'convert c.py --output c.ipynb',
  'convert b.ipynb -o e.py --markers percent',
  'guide',
  'guide --write',
  'guide --skill',
  '-m jupyter_ascending.scripts.make_pair --base p --force',
  '-m jupyter_ascending.requests.get_status --filename a.py',
  'cells missing.py',
  'status',
  'stop'
];

/** What these files hold afterwards is part of the promise. */
const WRITTEN = ['a.py', 'a.out.py', 'c.py', 'c.ipynb', 'd.py', 'e.py', 'report/a.md', 'a.ipynb'];

async function tour(command, server, lines: string[], remote: boolean) {
  const laptop = new Sandbox(command);
  const machine = remote ? new Sandbox(server) : laptop;
  const replies = {};
  const run = async (line, label = line) => {
    const [words, input] = line.split(' < ');
    replies[label] = await laptop.json(words.split(' '), { cwd: 'p', input });
  };
  try {
    laptop.write('p/a.py', SCRIPT);
    laptop.write('p/b.ipynb', ipynb([code('print(7)', stream('old\n'))]));
    if (remote) {
      const { url, token } = await machine.jupyter('root');
      await run(`connect - --dir work < ${url}?token=${token}`, 'connect');
    }
    for (const [at, line] of lines.entries()) {
      // Whether a host has yet stored a run is a matter of timing, and shows in `status`.
      if (line.startsWith('status')) {
        const status = () => laptop.json(['status', 'a.py'], { cwd: 'p' });
        await until(async () => (await status()).kernel?.state !== 'busy');
      }
      await run(line, `${at}: ${line}`);
    }
    if (remote) await run('disconnect');
    const files = WRITTEN.filter(name => fs.existsSync(laptop.path(`p/${name}`))).map(name => {
      const text = fs.readFileSync(laptop.path(`p/${name}`), 'utf8');
      const cells = () => JSON.parse(text).cells.map(({ id, metadata, ...cell }) => cell);
      return [name, name.endsWith('.ipynb') ? cells() : text];
    });
    // Each run gives an .ipynb other bytes.
    for (const label of Object.keys(replies).filter(label => label.includes('b.ipynb'))) {
      replies[label].revision &&= 'REVISION';
    }
    return { ...replies, files: Object.fromEntries(files) } as any;
  } finally {
    await Promise.all([laptop.close(), remote && machine.close()]);
  }
}

const failed = replies => Object.keys(replies).filter(label => replies[label].exit);

test('on one machine, each command answers as it did', async () => {
  const lines = [...RUNNING, ...ON_FILES];
  const [release, today] = await Promise.all(
    [RELEASE, TODAY].map(version => tour(version, version, lines, false))
  );
  expect(failed(release).map(label => label.replace(/^\d+: /, ''))).toEqual([
    'run a.py --cell 2 --below',
    'run a.py --cell nothing',
    'shutdown a.py',
    'edit c.py delete --cell 0 --if-revision 0000000',
    'cells missing.py'
  ]);
  expect(Object.keys(release.files)).toEqual(WRITTEN);
  expectKept(today, release);
});

describe('a laptop and a server need not be upgraded together', () => {
  let release;
  beforeAll(async () => {
    release = await tour(RELEASE, RELEASE, RUNNING, true);
    expect(failed(release)).toHaveLength(3);
  });

  test('the old command works against the new server', async () => {
    expectKept(await tour(RELEASE, TODAY, RUNNING, true), release);
  });

  test('the new command works against the old server', async () => {
    expectKept(await tour(TODAY, RELEASE, RUNNING, true), release);
  });

  test('where it needs a newer server, the new command says so', async () => {
    const [laptop, machine] = [new Sandbox(TODAY), new Sandbox(RELEASE)];
    const cli = (...args) => laptop.json(args, { cwd: 'p' });
    try {
      const { url, token } = await machine.jupyter('root');
      laptop.write('p/a.py', 'a = 1\n');
      await cli('connect', `${url}?token=${token}`, '--dir', '.');
      await cli('sync', 'a.py');
      laptop.write('p/a.py', 'a = 2\n');
      await cli('sync', 'a.py');
      machine.write('root/a.py', 'a = 1\n');
      expect((await cli('sync', 'a.py')).error.message).toMatch(/takes back.*too old/);
      expect((await cli('history', 'a.py', '--cell', '0')).error.message).toMatch(/too old/);
    } finally {
      await Promise.all([laptop.close(), machine.close()]);
    }
  });
});

test('every command and flag that --help listed is still there', async () => {
  const [release, today] = [new Sandbox(RELEASE), new Sandbox(TODAY)];
  const help = async (box, ...words) => (await box.run([...words, '--help'])).stdout;
  const flags = text => [...text.matchAll(/^ {2}(-\w, )?--[\w-]+( [<[])?/gm)].map(([flag]) => flag);
  try {
    const listed = (await help(release)).split('Commands:')[1].split('Example')[0];
    const commands = [...listed.matchAll(/^ {2}(?!help)(\w+) /gm)].map(([, name]) => name);
    expect(commands).toHaveLength(26);
    for (const name of commands) {
      const [before, now] = await Promise.all([help(release, name), help(today, name)]);
      expect([name, flags(now)]).toEqual([name, expect.arrayContaining(flags(before))]);
    }
  } finally {
    await Promise.all([release.close(), today.close()]);
  }
});
