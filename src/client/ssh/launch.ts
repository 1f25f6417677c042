/** Running the system's `ssh`, and getting the agent started at its other end. */

import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { existsSync } from 'node:fs';
import type { Readable, Writable } from 'node:stream';
import { BridgeError } from '../../protocol';
import { placeOf, type SshRoute } from '../connections/store';
import { ownPython } from '../fs/folders';
import { Unreachable } from '../http/request';
import { asArgument } from '../shell';
import channels from './agent/channels.py' with { type: 'text' };
import install from './agent/install.py' with { type: 'text' };
import relay from './agent/relay.py' with { type: 'text' };
import servers from './agent/servers.py' with { type: 'text' };
import slurm from './agent/slurm.py' with { type: 'text' };
import starting from './agent/starting.py' with { type: 'text' };
import system from './agent/system.py' with { type: 'text' };
import { neutralFolder, lasting, PID_LINE, programPath } from '../platform';

/** A running `ssh`, which need not be a child of this process. */
export interface Ssh {
  pid?: number;
  stdin: Writable;
  stdout: Readable;
  stderr: Readable;
}

/** Each comes after those that it imports. */
const SOURCES = { system, servers, starting, install, slurm, channels, relay };
/** Python that runs the program on the next line of its input. */
const LOAD = 'exec(json.loads(sys.stdin.buffer.readline()))';
/** Python that makes modules of the sources on the line after. An agent passes all three on to a job. */
const LOADER = `
agent = sys.modules["agent"] = type(sys)("agent")
agent.sources = sys.stdin.buffer.readline().decode()
for name, source in json.loads(agent.sources).items():
    module = sys.modules["agent." + name] = type(sys)("agent." + name)
    exec(source, vars(module))
`;
const AGENT = `${LOADER}agent.load, agent.loader = ${JSON.stringify([LOAD, LOADER])}\nmodule.Agent().run()`;

const OPTIONS = [
  'ConnectTimeout=15',
  // What the user set up for their shell sessions would clash with those, or replace our command.
  'ClearAllForwardings=yes',
  'RemoteCommand=none',
  // A master that exists is used, but none is left behind.
  'ControlMaster=no'
];

/** Only an `interactive` one may prompt, which it does on the terminal, past its pipes. */
export function spawnSsh(route: SshRoute, interactive: boolean): ChildProcessWithoutNullStreams {
  if (!route.host) {
    return spawn(`${route.via} sh`, { shell: true, cwd: neutralFolder(), windowsHide: true });
  }
  const options = interactive ? OPTIONS : [...OPTIONS, 'BatchMode=yes'];
  const args = [
    ...(route.config ? ['-F', route.config] : []),
    ...options.flatMap(option => ['-o', option]),
    // The user's shell may be fish or csh, so it gets one word. All else goes through the pipe.
    ...['-T', '-x', '--', route.host, 'sh']
  ];
  const ssh = programPath(route.program ?? 'ssh');
  if (!interactive || !existsSync(ssh)) return spawn(ssh, args, { windowsHide: true });
  const launch = lasting([ssh, ...args], true, ownPython);
  return spawn(launch.program, launch.args);
}

export function noSsh({ program = 'ssh' }: SshRoute, { code }: NodeJS.ErrnoException): BridgeError {
  const hint = "Install OpenSSH's client, or set JUPYTER_BRIDGE_SSH to its path.";
  return new BridgeError('no_server', `Cannot run ${program} (${code}).`, hint);
}

/** Resolves once the pipes lead to the agent. `onText` gets what `ssh` has to say meanwhile. */
export function startAgent(ssh: Ssh, route: SshRoute, onText?: (text: string) => void) {
  const mark = randomUUID();
  let [output, errors] = ['', ''];
  const errorsRead = new Promise(resolve => ssh.stderr.on('close', resolve));
  ssh.stderr.on('data', (data: Buffer) => {
    errors = (errors + data.toString()).slice(-2000);
    onText?.(data.toString());
  });
  [ssh.stdin, ssh.stdout, ssh.stderr].forEach(stream => stream.on('error', () => undefined));
  // A shell reads ahead, so the one in the container is sent nothing until the host's has made way.
  let isOutside = !!(route.host && route.via);
  ssh.stdin.write(
    isOutside
      ? `exec sh -c ${quote(`echo "${mark} via"; exec ${route.via} sh`)}\n`
      : bootstrap(route, mark)
  );
  return new Promise<void>((resolve, reject) => {
    // Whatever comes before the mark is a banner, or the chatter of a shell's start-up files.
    const onData = (data: Buffer) => {
      const relayed = !output && PID_LINE.exec(data.toString());
      if (relayed) ssh.pid = Number(relayed[1]);
      output = (output + data.toString()).slice(-2000);
      if (isOutside && output.includes(`${mark} via\n`)) {
        isOutside = false;
        ssh.stdin.write(bootstrap(route, mark));
      } else if (output.includes(`${mark} ready\n`)) {
        ssh.stdout.off('data', onData).pause();
        ssh.stdin.write(`${JSON.stringify(AGENT)}\n${JSON.stringify(SOURCES)}\n`);
        resolve();
      }
    };
    ssh.stdout.on('data', onData).on('close', async () => {
      // A ProxyCommand may keep standard error open.
      await Promise.race([errorsRead, new Promise(done => setTimeout(done, 500))]);
      if (output.includes(`${mark} none`)) reject(noPython(route));
      else reject(route.via && !isOutside ? notEntered(route, errors) : failure(route, errors));
    });
  });
}

/** One compound command, which `sh` reads to its end before anything else can read the pipe. */
function bootstrap({ dir, python }: SshRoute, mark: string): string {
  const load = `import json, sys; print("${mark} ready", flush=True); ${LOAD}`;
  const named = python ? [quotePath(python)] : [];
  const candidates = ['python3', 'python', ...named, quotePath(`${dir}/.venv/bin/python`)];
  return `{
try() {
  "$1" -I -c 'import sys; sys.exit(sys.version_info < (3, 6))' </dev/null >/dev/null 2>&1 &&
    exec "$1" -I -c '${load}'
}
for python in ${candidates.join(' ')}; do try "$python"; done
try "$(echo 'which python3' | "\${SHELL:-sh}" -l 2>/dev/null | grep '^/' | tail -n 1)"
echo "${mark} none"
exit 1
}
`;
}

function quote(text: string): string {
  return `'${text.replaceAll("'", "'\\''")}'`;
}

function quotePath(file: string): string {
  const [, home, rest] = /^(~\/)?(.*)$/s.exec(file)!;
  return (home ? '"$HOME"/' : '') + quote(rest);
}

function noPython(route: SshRoute): BridgeError {
  const hint = 'Install Python 3.10 or later there, or name it with --python PATH.';
  return new BridgeError('no_server', `Found no Python 3 on ${placeOf(route)}.`, hint);
}

function notEntered({ via }: SshRoute, errors: string): BridgeError {
  const cause = errors.trim().split(/\r?\n/).at(-1)!.replace(/\.$/, '') || 'it ended at once';
  const hint =
    'Check that the container runs, and that the command passes input on, as with -i and no -t.';
  return Object.assign(new Unreachable({ url: '' }, '', hint), {
    message: `\`${via} sh\` gave no shell (${cause}).`
  });
}

function failure({ host, dir }: SshRoute, errors: string): BridgeError {
  const cause = errors.trim().split(/\r?\n/).at(-1)!.replace(/\.$/, '') || 'ssh ended';
  if (/Permission denied|Host key verification failed|authentication failures/.test(errors)) {
    return new BridgeError(
      'unauthorized',
      `ssh could not log in to ${host}: ${cause}.`,
      `Check that \`ssh ${host}\` works. If it asks anything, answer in a terminal: ` +
        `jupyter-bridge connect --ssh ${asArgument(`${host}:${dir}`)}`
    );
  }
  return tunnelDown(host, cause);
}

/** An error that trying again may get past. */
export function tunnelDown(host: string, cause: string): Unreachable {
  const error = new Unreachable({ url: host }, cause, `Check that \`ssh ${host} sh\` works.`);
  return Object.assign(error, { message: `Cannot reach ${host} over SSH (${cause}).` });
}
