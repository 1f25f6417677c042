import { execFileSync, spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, dirname, join } from 'node:path';

import { expect } from '@playwright/test';

import { COMMON_CONFIG, reservePort } from '../../src/cli/__tests__/ports';

const BIN = process.platform === 'win32' ? 'Scripts' : 'bin';

const SETTINGS = {
  '@jupyterlab/apputils-extension/notification': { fetchNews: 'false', checkForUpdates: false },
  '@jupyterlab/docmanager-extension/plugin': { renameUntitledFileOnSave: false }
};

/** A real Jupyter server with a token, from a venv, with folders of its own for everything. */
export class Server {
  token = randomUUID();
  home = fs.realpathSync(fs.mkdtempSync(join(tmpdir(), 'bridge-')));
  root = join(this.home, 'root');
  port = 0;
  log = '';
  env;
  private bin;
  private child;

  /** `wrapper` is a command to start the server under. */
  constructor(
    venv,
    private options: { args?: string[]; wrapper?: string[] } = {}
  ) {
    const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith('JUPYTER'));
    this.env = Object.fromEntries(inherited);
    this.use(venv);
    for (const kind of ['CONFIG', 'DATA', 'RUNTIME']) {
      this.env[`JUPYTER_${kind}_DIR`] = join(this.home, kind.toLowerCase());
    }
    this.env.JUPYTER_CONFIG_PATH = COMMON_CONFIG;
    this.env.IPYTHONDIR = join(this.home, 'ipython');
    for (const name of ['FORCE_COLOR', 'VIRTUAL_ENV', 'CONDA_PREFIX', 'SSH_CONNECTION'])
      delete this.env[name];
    fs.mkdirSync(this.root);
    fs.mkdirSync(join(this.home, 'config/labconfig'), { recursive: true });
    const pageConfig = JSON.stringify({ buildAvailable: false, buildCheck: false });
    fs.writeFileSync(join(this.home, 'config/labconfig/page_config.json'), pageConfig);
    for (const [plugin, values] of Object.entries(SETTINGS)) {
      const file = join(this.home, 'config/lab/user-settings', `${plugin}.jupyterlab-settings`);
      fs.mkdirSync(dirname(file), { recursive: true });
      fs.writeFileSync(file, JSON.stringify(values));
    }
  }

  /** Offer the kernels `older`, `xeus` and `deno` too. */
  addKernels() {
    // The benchmarks do without them.
    if (!process.env.BRIDGE_TEST_KERNELS_VENV) return this;
    const bin = join(process.env.BRIDGE_TEST_KERNELS_VENV, BIN);
    const python = module => [join(bin, 'python'), '-m', module, '-f'];
    const kernels = {
      older: ['python', python('ipykernel_launcher')],
      xeus: ['python', python('xpython_launcher')],
      deno: ['typescript', [join(bin, 'deno'), 'jupyter', '--kernel', '--conn']]
    };
    for (const [name, [language, argv]] of Object.entries(kernels)) {
      const folder = join(this.home, 'data/kernels', name);
      const env = { DENO_NO_UPDATE_CHECK: '1', DENO_DIR: join(this.home, 'deno') };
      const spec = { display_name: name, language, argv: [...argv, '{connection_file}'], env };
      fs.mkdirSync(folder, { recursive: true });
      fs.writeFileSync(join(folder, 'kernel.json'), JSON.stringify(spec));
    }
    return this;
  }

  /** From the next start on, run the venv that this variable names. */
  use(venv) {
    if (!process.env[venv]) throw new Error(`${venv} is not set. Use \`npm test -- browser\`.`);
    this.bin = join(process.env[venv], BIN);
    this.env.PATH = this.bin + delimiter + process.env.PATH;
  }

  get url() {
    return `http://127.0.0.1:${this.port}`;
  }

  get pid() {
    return this.child.pid;
  }

  executable(name) {
    return join(this.bin, name);
  }

  /** A later start has the same port and token. */
  async start() {
    const find = 'import importlib.util as u; print(u.find_spec("jupyterlab").origin)';
    const lab = dirname(execFileSync(this.executable('python'), ['-c', find]).toString().trim());
    const [command, ...args] = [
      ...(this.options.wrapper ?? []),
      this.executable('jupyter-lab'),
      '--no-browser',
      '--allow-root',
      '--ip=127.0.0.1',
      `--port=${this.port || (await reservePort())}`,
      '--ServerApp.port_retries=0',
      '--LabApp.expose_app_in_browser=True',
      '--JupyterNotebookApp.expose_app_in_browser=True',
      '--LabApp.extension_manager=readonly',
      // These two cost seconds at each start and each page load, and are nothing to do with us.
      '--LanguageServerManager.autodetect=False',
      '--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate',
      `--LabServerApp.extra_labextensions_path=${join(lab, 'galata')}`,
      ...(this.options.args ?? [])
    ];
    const env = { ...this.env, JUPYTER_TOKEN: this.token };
    const child = (this.child = spawn(command, args, { cwd: this.root, env, stdio: 'pipe' }));
    for (const stream of [child.stdout, child.stderr])
      stream.on('data', data => (this.log += data));

    const record = join(this.home, 'runtime', `jpserver-${child.pid}.json`);
    const answers = expect(async () => {
      expect(child.exitCode, this.log).toBeNull();
      this.port = JSON.parse(fs.readFileSync(record, 'utf8')).port;
      expect((await this.request('api/status')).status).toBe(200);
    }).toPass({ timeout: 90_000, intervals: [100] });
    await answers.catch(async error => {
      await this.stop();
      throw error;
    });
    return this;
  }

  async stop() {
    if (this.child.exitCode !== null || this.child.signalCode !== null) return;
    this.child.kill('SIGTERM');
    // If it stops while serving a file, Jupyter waits for ever for a worker thread of anyio's.
    const timer = setTimeout(() => this.child.kill('SIGKILL'), 15_000);
    await once(this.child, 'exit');
    clearTimeout(timer);
  }

  async dispose() {
    await this.stop();
    fs.rmSync(this.home, { recursive: true, force: true, maxRetries: 5 });
  }

  async request(route, body?, method = body ? 'POST' : 'GET') {
    const headers = { Authorization: `token ${this.token}` };
    const reply = await fetch(`${this.url}/${route}`, {
      method,
      headers,
      body: JSON.stringify(body)
    });
    const text = await reply.text();
    return { status: reply.status, body: text && JSON.parse(text) };
  }

  /** Call the bridge's own API, which must succeed. */
  async api(route, body?) {
    const reply = await this.request(`jupyter-bridge/v1/${route}`, body);
    expect(reply.status, JSON.stringify(reply.body)).toBeLessThan(300);
    return reply.body;
  }

  async reset() {
    await this.request('lab/api/settings/jupyterlab-bridge:settings', { raw: '{}' }, 'PUT');
    await this.request(
      'lab/api/settings/@jupyterlab/apputils-extension:themes',
      { raw: '{}' },
      'PUT'
    );
    await this.shutDownKernels();
  }

  async shutDownKernels() {
    for (const { id } of (await this.request('api/sessions')).body) {
      await this.request(`api/sessions/${id}`, undefined, 'DELETE');
    }
  }
}
