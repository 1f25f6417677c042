import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import * as fs from 'node:fs';
import { dirname, join } from 'node:path';

/** A folder on the server, as a user's editor and terminal see it. */
export class Project {
  name = `p${randomUUID().slice(0, 8)}`;
  /** The command to run, if not the server's own. */
  program;
  private children = [];

  constructor(public server) {
    fs.mkdirSync(this.file('.'));
  }

  file(name) {
    return join(this.server.root, this.name, name);
  }

  /** The path that the server knows the file by. */
  path(name) {
    return `${this.name}/${name}`;
  }

  write(name, content) {
    fs.mkdirSync(dirname(this.file(name)), { recursive: true });
    fs.writeFileSync(this.file(name), content);
  }

  /** Save as editors do that write a new file and rename it. */
  replace(name, content) {
    this.write(`${name}~`, content);
    fs.renameSync(this.file(`${name}~`), this.file(name));
  }

  bytes(name) {
    return fs.readFileSync(this.file(name));
  }

  read(name) {
    return this.exists(name) ? this.bytes(name).toString() : null;
  }

  exists(name) {
    return fs.existsSync(this.file(name));
  }

  /** Start the installed command. The result has `stdout` so far, and `done`. */
  start(args, input = '') {
    const options = { cwd: this.file('.'), env: this.server.env };
    const program = this.program ?? this.server.executable('jupyter-bridge');
    const child = spawn(program, args.map(String), options);
    this.children.push(child);
    const result = { child, stdout: '', stderr: '', status: null, done: null };
    child.stdout.on('data', data => (result.stdout += data));
    child.stderr.on('data', data => (result.stderr += data));
    child.stdin.on('error', () => {}).end(input);
    result.done = new Promise(resolve =>
      child.on('close', status => resolve(Object.assign(result, { status })))
    );
    return result;
  }

  cli(...args) {
    return this.start(args).done;
  }

  async json(...args) {
    return JSON.parse((await this.cli(...args, '--json')).stdout);
  }

  sync(name, text, client = 'editor', more = {}) {
    return this.server.api('sync', { path: this.path(name), text, client, ...more });
  }

  async dispose() {
    for (const child of this.children) child.kill();
    // The next test on this server must not find a headless host there.
    const state = join(this.server.env.JUPYTER_RUNTIME_DIR, 'jupyter-bridge-cli');
    const names = fs.existsSync(state) ? fs.readdirSync(state) : [];
    if (names.some(name => name.startsWith('host-'))) await this.cli('stop');
  }
}

export const script = (...cells) => cells.map(cell => `# %%\n${cell}\n`).join('\n');

export function ipynb(...cells) {
  const full = cells.map((cell, at) => ({
    cell_type: 'code',
    execution_count: null,
    id: `cell-${at}`,
    metadata: {},
    outputs: [],
    ...(typeof cell === 'string' ? { source: cell } : cell)
  }));
  const kernelspec = { display_name: 'Python 3', language: 'python', name: 'python3' };
  const notebook = { cells: full, metadata: { kernelspec }, nbformat: 4, nbformat_minor: 5 };
  return JSON.stringify(notebook, null, 1) + '\n';
}

/** Python that goes on once the test creates this file, so that no test has to guess a time. */
export const waitFor = name =>
  `import os, time\nwhile not os.path.exists("${name}"): time.sleep(0.02)`;

/** As a training loop that saves what it has when it is interrupted, and lets the script go on. */
export const STUBBORN =
  'import time\ntry:\n    open("begun", "w").close()\n    for _ in range(30_000):\n        time.sleep(0.02)\nexcept KeyboardInterrupt:\n    pass';
