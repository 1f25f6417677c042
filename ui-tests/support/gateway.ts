import { randomUUID } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';

import { expect } from '@playwright/test';

import { reservePort } from '../../src/cli/__tests__/ports';
import { Daemon } from './daemon';
import { Server } from './server';

/** A Jupyter server whose kernels run behind a real Kernel Gateway, which asks for a token. */
export class GatewayServer extends Server {
  gatewayToken = randomUUID();
  private gateway;
  private gatewayUrl;

  async start() {
    const port = await reservePort();
    this.gatewayUrl = `http://127.0.0.1:${port}`;
    const env = {
      ...this.env,
      JUPYTER_RUNTIME_DIR: join(this.home, 'gateway-runtime'),
      KG_AUTH_TOKEN: this.gatewayToken,
      KG_ENV_PROCESS_WHITELIST: 'IPYTHONDIR',
      KG_IP: '127.0.0.1',
      KG_PORT: port,
      KG_PORT_RETRIES: 0,
      KG_LIST_KERNELS: 'True'
    };
    const program = this.executable('jupyter-kernelgateway');
    this.gateway = new Daemon(program, [], { cwd: this.home, env }, text => (this.log += text));

    // Not in the environment, all of which Jupyter logs when it starts a kernel on a gateway.
    const GatewayClient = { url: this.gatewayUrl, auth_token: this.gatewayToken };
    const file = join(this.env.JUPYTER_CONFIG_DIR, 'jupyter_server_config.json');
    writeFileSync(file, JSON.stringify({ GatewayClient }), { mode: 0o600 });
    await Promise.all([
      super.start(),
      this.gateway.ready(async () => expect(await this.kernels()).toEqual([]))
    ]);
    return this;
  }

  /** The kernels as the gateway itself lists them. */
  async kernels() {
    const headers = { Authorization: `token ${this.gatewayToken}` };
    return (await fetch(`${this.gatewayUrl}/api/kernels`, { headers })).json();
  }

  async stop() {
    await super.stop();
    await this.gateway.stop();
  }
}
