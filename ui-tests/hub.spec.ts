import { mkdirSync } from 'node:fs';
import { join } from 'node:path';

import { expect, script, test as base } from './support';
import { HubServer } from './support/hub';
import { runAndReload } from './support/journey';
import { Project } from './support/project';
import { Tab } from './support/tab';

const test = base.extend({
  // eslint-disable-next-line no-empty-pattern
  server: async ({}, use, info) => {
    const server = new HubServer('BRIDGE_TEST_NEIGHBOURS_VENV');
    try {
      await use(await server.start());
    } finally {
      if (info.status !== 'passed') await info.attach('log', { body: server.log.slice(-6000) });
      await server.dispose();
    }
    for (const token of Object.values(server.tokens)) expect(server.log).not.toContain(token);
  }
});

/** A user's own machine, with a folder of the project's name and nothing else of the server's. */
function laptop(project, user) {
  const { server } = project;
  const root = join(server.home, `laptop-of-${user}`);
  mkdirSync(join(root, project.name), { recursive: true });
  const env = { ...server.env, JUPYTER_TOKEN: server.tokens[user] };
  for (const kind of ['CONFIG', 'DATA', 'RUNTIME']) env[`JUPYTER_${kind}_DIR`] = join(root, kind);
  const folder = new Project({ root, env, executable: name => server.executable(name) });
  return Object.assign(folder, { name: project.name });
}

test("under JupyterHub, a user's token and tab are one user, and nobody else's", async ({
  browser,
  context,
  tab,
  project,
  server
}) => {
  const [ada, bob, eve] = ['ada', 'bob', 'eve'].map(user => laptop(project, user));
  const flags = ['--server', server.url];
  for (const folder of [project, ada, bob, eve]) folder.write('x.py', script('a = 6'));
  await server.signIn(context, 'ada');
  await tab.open('x.py');

  await test.step("nobody else's commands reach her tab", async () => {
    expect((await eve.json('run', 'x.py', ...flags)).error.code).toBe('unauthorized');
    const order = { path: project.path('x.py') };
    const his = await server.request('jupyter-bridge/v1/execute', order, 'POST', server.tokens.bob);
    expect(his.body.error.code).toBe('no_host');
    const sync = bob.start(['sync', 'x.py', '--stdin', '--json', ...flags], script('a = 6 # Bob'));
    expect(JSON.parse((await sync.done).stdout)).toMatchObject({ ok: true, open: false });
    expect((await ada.json('sync', 'x.py', ...flags)).open).toBe(true);
    await tab.shows('a = 6');
  });

  await test.step('the main job, with --server', () =>
    runAndReload({ tab, project, editor: ada, flags }));

  await test.step("after connect, her commands pass by Bob's newer tab", async () => {
    const connected = await ada.json('connect', `${server.url}/lab/tree/${project.path('x.py')}`);
    expect(connected).toMatchObject({ ok: true, dir: project.name });
    delete ada.server.env.JUPYTER_TOKEN;

    const theirs = await browser.newContext();
    await server.signIn(theirs, 'bob');
    const other = await new Tab(await theirs.newPage(), project).browse();
    const asBob = route => server.request(route, undefined, 'GET', server.tokens.bob);
    const status = async () => (await asBob('jupyter-bridge/v1/status')).body;
    await expect.poll(async () => (await status()).hosts).toHaveLength(1);

    ada.write('y.py', script('print("new")'));
    const { run, cells } = await ada.json('run', 'y.py');
    expect(cells[0].outputs[0].text).toBe('new\n');
    await tab.prints('new\n');
    await expect(other.panel).toHaveCount(0);
    expect((await status()).notebooks.flatMap(({ hosts }) => hosts)).toEqual([]);
    expect((await asBob(`jupyter-bridge/v1/runs/${run}`)).status).toBe(404);
    await theirs.close();
  });
});
