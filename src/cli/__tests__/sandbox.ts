/** The installed command and real Jupyter servers, kept apart from the user's own. */

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import * as fs from 'node:fs';
import http from 'node:http';
import os from 'node:os';
import path from 'node:path';
import { waitFor } from '../../client/wait';
import { COMMON_CONFIG } from './ports';

export const POSIX = process.platform !== 'win32';
export const BIN = path.resolve(__dirname, '../../../.venv', POSIX ? 'bin' : 'Scripts');
export const PYTHON = path.join(BIN, 'python');

export async function until(check) {
  const result = await waitFor(check, 90_000);
  if (!result) {
    throw new Error(`Timed out waiting for ${check}`);
  }
  return result as any;
}

export class Sandbox {
  folder = fs.realpathSync.native(fs.mkdtempSync(path.join(os.tmpdir(), 'bridge-cli-')));
  runtime = this.path('runtime');
  env: NodeJS.ProcessEnv = {
    ...Object.fromEntries(
      Object.entries(process.env).filter(
        ([name]) => !/^(JUPYTER|(NO_COLOR|SSH_CONNECTION|VIRTUAL_ENV|CONDA_PREFIX)$)/.test(name)
      )
    ),
    JUPYTER_CONFIG_DIR: this.path('config'),
    JUPYTER_CONFIG_PATH: COMMON_CONFIG,
    JUPYTER_DATA_DIR: this.path('data'),
    JUPYTER_RUNTIME_DIR: this.runtime,
    IPYTHONDIR: this.path('ipython'),
    JUPYTER_PORT: '0'
  };
  private cleanups: (() => unknown)[] = [];

  /** `bin` holds the programs of the version to run. */
  constructor(public bin = BIN) {
    fs.mkdirSync(this.runtime);
    // These take seconds to load, and no test needs them.
    const jpserver_extensions = { jupyter_lsp: false, notebook: false };
    const config = JSON.stringify({ ServerApp: { jpserver_extensions } });
    this.write('config/jupyter_server_config.json', config);
  }

  path(name) {
    return path.join(this.folder, name);
  }

  write(name, content: string | Buffer = '# %%\nprint(1)\n') {
    fs.mkdirSync(path.dirname(this.path(name)), { recursive: true });
    fs.writeFileSync(this.path(name), content);
    return this.path(name);
  }

  /** Start the command. `output` grows as it prints. */
  start(args: string[], { input = '', env = {}, cwd = '.' }: any = {}) {
    const child = spawn(path.join(this.bin, 'jupyter-bridge'), args, {
      cwd: this.path(cwd),
      env: { ...this.env, ...env }
    });
    const output = { stdout: '', stderr: '' };
    child.stdout.setEncoding('utf8').on('data', text => (output.stdout += text));
    child.stderr.setEncoding('utf8').on('data', text => (output.stderr += text));
    child.stdin.on('error', () => undefined).end(input);
    this.cleanups.push(() => child.kill('SIGKILL'));
    return { child, output, done: once(child, 'close').then(([exit]) => ({ exit, ...output })) };
  }

  /** Run the command at a terminal that outlives it, and type `answer` at the first `prompt`. */
  async atTerminal(args: string[], cwd, prompt: string, answer: string) {
    const python = 'import pty, subprocess, sys; command = [sys.executable, *sys.argv[1:]]';
    const terminal = ['-c', `${python}; pty.spawn(command)`];
    const shell = ['-c', `${python}; subprocess.run(command); input("$")`];
    const child = spawn(PYTHON, [...terminal, ...shell, '-m', 'jupyter_bridge', ...args], {
      cwd: this.path(cwd),
      env: this.env
    });
    this.cleanups.push(() => child.kill());
    let screen = '';
    child.stdout.setEncoding('utf8').on('data', text => (screen += text));
    await until(() => screen.includes(prompt) || screen.endsWith('$'));
    child.stdin.write(`${answer}\n`);
    await until(() => screen.includes('\n$'));
    return screen;
  }

  run(args: string[], options?) {
    return this.start(args, options).done;
  }

  /** The one object that `--json` prints, with the exit status added. */
  async json(args: string[], options?) {
    const { exit, stdout } = await this.run([...args, '--json'], options);
    return { exit, ...JSON.parse(stdout) };
  }

  records() {
    return fs
      .readdirSync(this.runtime)
      .filter(name => /^jpserver-\d+\.json$/.test(name))
      .map(name => fs.readFileSync(path.join(this.runtime, name), 'utf8'))
      .filter(text => text.endsWith('}'))
      .map(text => JSON.parse(text));
  }

  /** A server such as a user starts by hand. Resolves to its record once it listens. */
  async jupyter(root, ...flags: string[]) {
    fs.mkdirSync(this.path(root), { recursive: true });
    const args = [
      '-m',
      'jupyter_server',
      '--allow-root',
      `--ServerApp.root_dir=${this.path(root)}`
    ];
    const python = path.join(this.bin, 'python');
    const child = spawn(python, [...args, ...flags], { cwd: this.folder, env: this.env });
    const ended = once(child, 'exit');
    const kill = () => (child.kill('SIGKILL'), ended);
    this.cleanups.push(kill);
    let log = '';
    child.stderr.on('data', text => (log += text));
    await until(() => child.exitCode !== null || log.includes('is running at'));
    if (child.exitCode !== null) {
      throw new Error(log);
    }
    const record = await until(() => this.records().find(r => r.root_dir === this.path(root)));
    const where = record.sock
      ? { socketPath: record.sock }
      : { host: '127.0.0.1', port: record.port };
    await until(
      () =>
        new Promise(resolve =>
          http
            .get({ ...where, path: `${record.base_url}api` }, reply => resolve(reply.resume()))
            .on('error', () => resolve(false))
        )
    );
    return { ...record, kill };
  }

  /** A server that is not Jupyter. It notes every request that it gets. */
  async listen(handler: (request, response) => unknown, port = 0) {
    const requests: { url; headers; body }[] = [];
    const server = http.createServer(async (request, response) => {
      const text = Buffer.concat(await request.toArray()).toString();
      requests.push({ url: request.url, headers: request.headers, body: text && JSON.parse(text) });
      handler(request, response);
    });
    await once(server.listen(port, '127.0.0.1'), 'listening');
    const close = () => server.close().closeAllConnections();
    this.cleanups.push(close);
    return { url: `http://127.0.0.1:${(server.address() as any).port}/`, requests, close };
  }

  async close() {
    await this.run(['stop']);
    await Promise.all(this.cleanups.map(cleanup => cleanup()));
    fs.rmSync(this.folder, { recursive: true, force: true, maxRetries: 5 });
  }
}

/** What `Sandbox.json` gives for a failure. */
export function failure(exit, code, words: { message?: RegExp; hint?: RegExp } = {}) {
  const { message = /\w/, hint = /\w/ } = words;
  const error = {
    code,
    message: expect.stringMatching(message),
    hint: expect.stringMatching(hint)
  };
  return { exit, schema: 1, ok: false, error };
}
