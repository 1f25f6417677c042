import { randomUUID } from 'node:crypto';
import * as fs from 'node:fs';
import { join } from 'node:path';

import { expect } from '@playwright/test';

import { reservePort } from '../../src/cli/__tests__/ports';
import { Daemon } from './daemon';
import { Server } from './server';

/**
 * Ada's server under a real JupyterHub, all on loopback. Bob may use her server, and Eve may not.
 * Requests are Ada's unless they name another token.
 */
export class HubServer extends Server {
  /** Empty, since a page signs in at the Hub and has no token in its URL. */
  token = '';
  tokens: Record<string, string> = {};
  private password = randomUUID();
  private hub;

  get origin() {
    return super.url;
  }

  get url() {
    return `${this.origin}/user/ada`;
  }

  async start() {
    const proxy = process.env.BRIDGE_TEST_HUB_PROXY;
    if (!proxy) throw new Error('BRIDGE_TEST_HUB_PROXY is not set. Use `npm test -- browser`.');
    const [port, hubPort, proxyPort] = await Promise.all([1, 2, 3].map(reservePort));
    const admin = randomUUID();
    this.port = port;
    const inherited = Object.entries(this.env).filter(([name]) => /^(JUPYTER|I?PYTHON)/.test(name));
    const config = {
      JupyterHub: {
        bind_url: this.origin,
        hub_bind_url: `http://127.0.0.1:${hubPort}`,
        authenticator_class: 'dummy',
        spawner_class: 'simple',
        db_url: 'sqlite://',
        services: [{ name: 'test', api_token: admin }],
        load_roles: [
          { name: 'test', services: ['test'], scopes: ['admin:users', 'admin:servers', 'tokens'] },
          { name: 'guest', users: ['bob'], scopes: ['access:servers!user=ada'] }
        ]
      },
      ConfigurableHTTPProxy: {
        command: [process.execPath, proxy],
        api_url: `http://127.0.0.1:${proxyPort}`
      },
      Authenticator: { allowed_users: ['ada', 'bob', 'eve'] },
      DummyAuthenticator: { password: this.password },
      SimpleLocalProcessSpawner: { home_dir_template: this.home },
      Spawner: {
        ip: '127.0.0.1',
        notebook_dir: this.root,
        environment: Object.fromEntries(inherited),
        http_timeout: 90,
        args: [
          '--allow-root',
          '--LabApp.expose_app_in_browser=True',
          '--LabApp.extension_manager=readonly'
        ]
      }
    };
    fs.writeFileSync(join(this.root, 'signed-in.txt'), 'Signed in');
    const file = join(this.home, 'hub.json');
    fs.writeFileSync(file, JSON.stringify(config), { mode: 0o600 });
    const options = { cwd: this.home, env: this.env };
    const program = this.executable('jupyterhub');
    this.hub = new Daemon(program, ['-f', file], options, text => (this.log += text));

    const ask = (route, body?) => send(`${this.origin}/hub/api/users/${route}`, admin, body);
    await this.hub.ready(async () => expect((await ask('ada')).status).toBe(200));
    for (const user of ['ada', 'bob', 'eve']) {
      this.tokens[user] = (await ask(`${user}/tokens`, {})).body.token;
    }
    await ask('ada/server', {});
    await this.hub.ready(async () => expect((await this.request('api/status')).status).toBe(200));
    return this;
  }

  stop() {
    return this.hub.stop();
  }

  request(route, body?, method?, token = this.tokens.ada) {
    return send(`${this.url}/${route}`, token, body, method);
  }

  /** Give a browser context the cookies with which this user reaches Ada's server. */
  async signIn(context, user) {
    const page = await context.newPage();
    // Any page of hers that needs a user will do, and this one loads no application.
    await page.goto(`${this.url}/files/signed-in.txt`);
    await page.locator('[name=username]').fill(user);
    await page.locator('[name=password]').fill(this.password);
    await page.locator('[type=submit]').click();
    if (user !== 'ada') await page.getByRole('button', { name: 'Authorize' }).click();
    await expect(page.locator('body')).toHaveText('Signed in');
    await page.close();
  }
}

async function send(url, token, body?, method = body ? 'POST' : 'GET') {
  const headers = { Authorization: `token ${token}` };
  const reply = await fetch(url, {
    method,
    headers,
    body: JSON.stringify(body),
    redirect: 'manual'
  });
  const text = await reply.text();
  return {
    status: reply.status,
    body: text.startsWith('{') || text[0] === '[' ? JSON.parse(text) : text
  };
}
