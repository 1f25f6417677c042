/** What the release stored opens whole after an upgrade. `ui-tests/release.spec.ts` has the page's. */

import * as fs from 'node:fs';
import path from 'node:path';
import { code, ipynb, PNG, prose, stream } from '../src/cli/__tests__/notebooks';
import { isLeftOut } from '../src/cli/__tests__/programs';
import { Sandbox } from '../src/cli/__tests__/sandbox';
import { Sshd } from '../src/cli/__tests__/sshd';
import { expectKept, RELEASE, TODAY } from './versions';

const SCRIPT = `# %%
rate = 2
print("é")

# %%
import base64
from IPython.display import Image
display(Image(base64.b64decode("${PNG}")), display_id="shown")
rate * 21

# %%
rate / 0
`;

let box: Sandbox;
beforeEach(() => (box = new Sandbox(RELEASE)));
afterEach(() => box.close());
const cli = (line: string) => box.json(line.split(' '), { cwd: 'p' });

test('output files and run records', async () => {
  const attachments = { 'a.png': { 'image/png': PNG } };
  box.write('p/a.py', SCRIPT);
  box.write(
    'p/n.ipynb',
    ipynb([prose('![a](attachment:a.png)', attachments), code('1', stream('1'))])
  );
  await cli('new pair.py --pair --template analysis');
  const lines = ['convert n.ipynb -o n.py', 'run pair.py', 'run a.py', 'exec a.py rate'];
  for (const line of [...lines, 'run a.py --fresh --cell 0']) await cli(line);
  box.write('p/a.py', SCRIPT.replace('rate = 2', 'rate = 3'));
  await cli('stop');

  const readings = async () => {
    const offline = [await cli('show a.py'), await cli('show pair.py'), await cli('show n.py')];
    await cli('export n.py --to ipynb --output exported.ipynb');
    const exported = JSON.parse(fs.readFileSync(box.path('p/exported.ipynb'), 'utf8')).cells;
    await cli('open a.py --no-browser');
    const { runs } = await cli('runs a.py --full');
    const records = await Promise.all(runs.map(({ id }) => cli(`runs a.py show ${id}`)));
    const online = await cli('show a.py');
    await cli('stop');
    return { offline, exported, runs, records, online };
  };
  const release = await readings();
  expect(release.offline[0].cells.map(({ state }) => state)).toEqual([
    'edited',
    'input_changed',
    'input_changed'
  ]);
  expect(release.runs.map(({ kind }) => kind)).toEqual(['cells', 'exec', 'fresh']);
  expect(release.exported[0].attachments).toEqual(attachments);
  box.bin = TODAY;
  expectKept(await readings(), release);

  // A run of today's keeps what the other cells had.
  await cli('run a.py --cell 0');
  await cli('stop');
  const outputs = ({ cells }) => cells.slice(1).map(cell => cell.outputs);
  expect(outputs(await cli('show a.py'))).toEqual(outputs(release.online));
});

test('a connection by URL, with what was synced through it', async () => {
  const machine = new Sandbox(RELEASE);
  try {
    const { url, token } = await machine.jupyter('root');
    box.write('p/a.py', 'a = 1\nb = 1\nc = 1\n');
    await cli(`connect ${url}?token=${token} --dir work`);
    await cli('sync a.py');
    const release = await cli('status');
    box.bin = TODAY;
    expectKept(await cli('status'), release);
    // Without the stored base, this would be "never in step".
    box.write('p/a.py', 'a = 2\nb = 1\nc = 1\n');
    machine.write('root/work/a.py', 'a = 1\nb = 1\nc = 2\n');
    expect(await cli('watch a.py --once')).toMatchObject({ exit: 0, up: ['a.py'], down: ['a.py'] });
    expect(fs.readFileSync(box.path('p/a.py'), 'utf8')).toBe('a = 2\nb = 1\nc = 2\n');
  } finally {
    await machine.close();
  }
});

(isLeftOut('ssh') ? test.skip : test).each([
  ['the release', RELEASE, TODAY],
  ["today's code", TODAY, RELEASE]
])('a connection over SSH that %s made, and whose tunnel is up', async (_, maker, user) => {
  const sshd = await new Sshd().start();
  try {
    sshd.write('work/data.txt', 'remote');
    box.write('p/a.py', 'print(open("data.txt").read())\n');
    box.bin = maker;
    const python = path.join(user, 'python');
    await cli(`connect --ssh remote:work --ssh-config ${sshd.config} --python ${python}`);
    box.bin = user;
    expect((await cli('run a.py')).cells[0].outputs).toEqual([stream('remote\n')]);
    expect(await cli('disconnect')).toMatchObject({ server: { fate: 'stopped' } });
  } finally {
    await sshd.dispose();
  }
});
