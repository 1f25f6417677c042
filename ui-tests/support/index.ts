import { expect, test as galata } from '@jupyterlab/galata';

import { Project } from './project';
import { Server } from './server';
import { Tab } from './tab';
import { Tunnel } from './tunnel';

export { ipynb, script, waitFor } from './project';
export { expect };

/** Galata's test, with a real token, real sessions and real workspaces in place of its mocks. */
export const test = galata.extend({
  autoGoto: false,
  mockConfig: false,
  mockSettings: false,
  mockState: false,
  mockUser: false,
  kernels: null,
  sessions: null,
  terminals: null,
  tmpPath: '',
  // Galata would wait for the launcher, which a restored workspace does not show.
  // eslint-disable-next-line no-empty-pattern
  waitForApplication: ({}, use) => use(async () => {}),
  baseURL: ({ server }, use) => use(server.url),

  venv: ['BRIDGE_TEST_VENV', { option: true, scope: 'worker' }],
  sharedServer: [
    async ({ venv }, use) => {
      let server;
      await use(async () => (server ??= await new Server(venv).addKernels().start()));
      await server?.dispose();
    },
    { scope: 'worker' }
  ],
  /** Options for a server of the test's own, for one that restarts it or sets it up differently. */
  ownServer: [null, { option: true }],
  server: async ({ venv, sharedServer, ownServer }, use, info) => {
    const server = await (ownServer ? new Server(venv, ownServer).start() : sharedServer());
    server.log = '';
    await use(server);
    // Printed, because the reporter shows only the first few lines of an attachment.
    if (info.status !== 'passed') {
      const log = server.log.replaceAll(server.token, '...').slice(-6000);
      console.log(`The server's log for "${info.title}" ends:\n${log}`);
    }
    await (ownServer ? server.dispose() : server.reset());
    expect(server.log).not.toContain(server.token);
  },

  project: async ({ server }, use) => {
    const project = new Project(server);
    await use(project);
    await project.dispose();
  },
  tunnel: async ({ server }, use) => {
    const tunnel = await new Tunnel().open(server.port);
    await use(tunnel);
    tunnel.close();
  },
  /** Make a tab of the given page, or of a new one. */
  newTab: async ({ context, project }, use) => {
    const tabs = [];
    await use(async ({ page, url } = {}) => {
      tabs.push(new Tab(page ?? (await context.newPage()), project, url));
      return tabs.at(-1);
    });
    expect(tabs.flatMap(tab => tab.errors)).toEqual([]);
  },
  tab: async ({ page, newTab }, use) => use(await newTab({ page }))
});
