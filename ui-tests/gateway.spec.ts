import { expect, script, test as base } from './support';
import { GatewayServer } from './support/gateway';
import { runAndReload } from './support/journey';
import { STUBBORN } from './support/project';

const test = base.extend({
  // eslint-disable-next-line no-empty-pattern
  server: async ({}, use, info) => {
    const server = new GatewayServer('BRIDGE_TEST_NEIGHBOURS_VENV');
    try {
      await use(await server.start());
    } finally {
      if (info.status !== 'passed') await info.attach('log', { body: server.log.slice(-6000) });
      await server.dispose();
    }
    expect(server.log).not.toContain(server.gatewayToken);
  }
});

test('kernels behind a gateway run, are recorded and restart', async ({ tab, project, server }) => {
  // In front of a gateway, Jupyter declines the page's subprotocol and leaks that first socket.
  // After a restart it can take the place of the page's second, with or without this extension.
  await tab.page.addInitScript(() => {
    window.WebSocket = new Proxy(WebSocket, { construct: (Real, [url]) => new Real(url) });
  });
  project.write('x.py', script('a = 6'));
  await tab.open('x.py');
  await runAndReload({ tab, project });
  expect(await server.kernels()).toHaveLength(1);

  expect((await project.cli('restart', 'x.py')).status).toBe(0);
  expect((await project.json('run', 'x.py', '--cell', 1)).error).toMatchObject({
    ename: 'NameError',
    line: 5
  });

  project.write(
    'x.py',
    script(
      STUBBORN.replace('open("begun", "w").close()', 'print("begun", flush=True)'),
      'print("late")'
    )
  );
  const run = project.start(['run', 'x.py']);
  await expect.poll(() => run.stdout).toBe('begun\n');
  await project.cli('runs', 'x.py', 'cancel');
  expect(await run.done).toMatchObject({ status: 1, stdout: 'begun\n' });
  expect((await project.cli('shutdown', 'x.py')).status).toBe(0);
  await expect.poll(() => server.kernels()).toEqual([]);
});
