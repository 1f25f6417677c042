/** A real `sshd` on a loopback port, with keys, a configuration and a home folder of its own. */

import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import * as fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { isServing } from '../../client/servers/processes';
import { COMMON_CONFIG, reservePort } from './ports';

const SSHD = ['/usr/sbin/sshd', '/usr/local/sbin/sshd'].find(file => fs.existsSync(file));

/** The running processes, as `{pid, parent, args}`. */
export function processes() {
  return `${execFileSync('ps', ['-A', '-ww', '-o', 'pid=,ppid=,stat=,args='])}`
    .split('\n')
    .map(row => /^ *(\d+) +(\d+) +([^Z ]\S*) +(.*)/.exec(row))
    .flatMap(match => (match ? [{ pid: +match[1], parent: +match[2], args: match[4] }] : []));
}

export class Sshd {
  folder = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'bridge-ssh-')));
  home = path.join(this.folder, 'home');
  /** For `ssh -F`. Its host is `remote`; `locked` has a key with the passphrase `open sesame`. */
  config = path.join(this.folder, 'ssh_config');
  runtime = path.join(this.home, '.local/share/jupyter/runtime');
  /** All that it has logged, over every start. */
  log = '';
  private child;
  private port;

  /** `env` is added to each session's environment. */
  constructor(private env: Record<string, string> = {}) {
    if (!SSHD) throw new Error("This test needs OpenSSH's server: install openssh-server.");
    const keys = { host: '', user: '', locked: 'open sesame' };
    for (const [name, passphrase] of Object.entries(keys)) {
      const args = ['-q', '-t', 'ed25519', '-a', '1', '-N', passphrase, '-f', this.file(name)];
      execFileSync('ssh-keygen', args);
    }
    fs.writeFileSync(this.file('authorized'), this.read('user.pub') + this.read('locked.pub'));
    fs.writeFileSync(this.file('known_hosts'), `known ${this.read('host.pub')}`);
    // These take seconds to load, and no test needs them.
    const jpserver_extensions = { jupyter_lsp: false, notebook: false };
    this.write(
      '.jupyter/jupyter_server_config.json',
      JSON.stringify({ ServerApp: { jpserver_extensions } })
    );
    // Started by root, it insists on the empty folder that its service would have made.
    if (process.getuid!() === 0) fs.mkdirSync('/run/sshd', { recursive: true, mode: 0o755 });
  }

  file(name) {
    return path.resolve(this.folder, name);
  }

  read(name) {
    return fs.readFileSync(this.file(name), 'utf8');
  }

  /** Write a file in the remote home folder. */
  write(name, content) {
    const file = path.join(this.home, name);
    fs.mkdirSync(path.dirname(file), { recursive: true });
    fs.writeFileSync(file, content);
    return file;
  }

  /** The records of the Jupyter servers that run in that home. */
  records() {
    return (fs.existsSync(this.runtime) ? fs.readdirSync(this.runtime) : [])
      .filter(name => /^jpserver-\d+\.json$/.test(name))
      .map(name => JSON.parse(this.read(path.join(this.runtime, name))))
      .filter(record => processes().some(({ pid }) => pid === record.pid));
  }

  /** A later start has the same port. */
  async start() {
    this.port ??= await reservePort();
    const JUPYTER_PORT = await reservePort();
    const { PYTHONPATH = '' } = process.env;
    const jupyter = { JUPYTER_PORT, JUPYTER_CONFIG_PATH: COMMON_CONFIG, PYTHONPATH };
    const env = { HOME: this.home, SHELL: '/bin/sh', ...jupyter, ...this.env };
    const variables = Object.entries(env).map(([name, value]) => `"${name}=${value}"`);
    fs.writeFileSync(this.file('banner'), 'Welcome to the test machine.\n');
    fs.writeFileSync(
      this.file('sshd_config'),
      `ListenAddress 127.0.0.1:${this.port}
HostKey ${this.file('host')}
AuthorizedKeysFile ${this.file('authorized')}
Banner ${this.file('banner')}
PidFile none
StrictModes no
UsePAM no
PasswordAuthentication no
KbdInteractiveAuthentication no
PermitUserRC no
SetEnv ${variables.join(' ')}
`
    );
    fs.writeFileSync(
      this.config,
      `Host locked
  IdentityFile ${this.file('locked')}
Host stranger
  HostKeyAlias unknown
Host remote
  IdentityFile ${this.file('user')}
Host *
  HostName 127.0.0.1
  Port ${this.port}
  HostKeyAlias known
  UserKnownHostsFile ${this.file('known_hosts')}
  GlobalKnownHostsFile none
  StrictHostKeyChecking yes
  IdentitiesOnly yes
  IdentityAgent none
`
    );
    const args = ['-D', '-e', '-f', this.file('sshd_config')];
    const child = (this.child = spawn(SSHD!, args, { stdio: ['ignore', 'ignore', 'pipe'] }));
    let log = '';
    child.stderr.on('data', text => (this.log += text));
    await new Promise((resolve, reject) => {
      child.stderr.on('data', text => (log += text).includes('Server listening') && resolve(log));
      child.on('exit', () => reject(new Error(`sshd ended: ${log}`)));
    });
    return this;
  }

  /** The processes of its open sessions, except for Jupyter's, which outlive a session. */
  sessions() {
    const all = processes().filter(({ args }) => !args.includes('-m jupyterlab'));
    const found = all.filter(({ parent }) => parent === this.child.pid);
    for (const { pid } of found) found.push(...all.filter(({ parent }) => parent === pid));
    return found;
  }

  /** The `ssh` processes that use its configuration. */
  clients() {
    return processes().filter(({ args }) => args.includes(`-F ${this.config} -o`));
  }

  /** Refuse logins and drop the sessions, as a network that has gone does. */
  async stop() {
    if (this.child.exitCode !== null || this.child.signalCode !== null) return;
    const sessions = this.sessions().filter(({ args }) => args.startsWith('sshd'));
    this.child.kill();
    await once(this.child, 'exit');
    sessions.forEach(({ pid }) => kill(pid));
  }

  async dispose() {
    await this.stop();
    this.records().forEach(({ pid }) => kill(pid));
    fs.rmSync(this.folder, { recursive: true, force: true, maxRetries: 5 });
  }
}

/** The process may have ended since it was listed. */
export function kill(pid) {
  try {
    process.kill(pid, 'SIGKILL');
  } catch (error: any) {
    if (error.code !== 'ESRCH') throw error;
  }
}

/** The process that listens on this loopback port, among the tunnels' supervisors. */
export async function supervisorOf(url) {
  const claim = { port: Number(new URL(url).port), sock: '', writtenMs: Date.now() };
  for (const { pid, args } of processes()) {
    if (args.endsWith('connect --supervise') && (await isServing({ ...claim, pid }))) return pid;
  }
  return null;
}
