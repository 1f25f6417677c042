/** The commands that show, check and stop servers. */

import { describeInterpreter, movedNote } from '../../notebook/interpreter';
import { diagnose, type Finding } from '../../operations/doctor/diagnose';
import { howToOpen, openFile, type OpenOptions } from '../../operations/open';
import {
  allStatus,
  describeConnection,
  describeEnding,
  describeJob,
  fileStatus,
  type ServerStatus,
  stopServers
} from '../../operations/servers';
import type { Status } from '../../protocol';
import type { Outcome, ServerOptions } from '../outcome';
import { note } from '../terminal';

export async function status(file: string | undefined, options: ServerOptions): Promise<Outcome> {
  if (file !== undefined) {
    const data = await fileStatus(file, options);
    const [server] = data.servers;
    const closed = server.notebooks?.length ? [] : [`  ${data.path}: not open`];
    const { interpreter } = data;
    const python = interpreter
      ? [`  ${movedNote(interpreter) || `runs on ${describeInterpreter(interpreter)}`}`]
      : [];
    return { data, text: [...describeServer(server), ...closed, ...python].join('\n') };
  }
  const data = await allStatus(options);
  const { servers, connections } = data;
  const others = connections.filter(({ folder }) => folder !== servers[0].connection?.folder);
  const also = others.map(other => `Also connected: ${describeConnection(other)}`);
  const text = [...servers.flatMap(describeServer), ...also].join('\n');
  return { data, text, error: servers.every(({ error }) => error) ? servers[0].error : undefined };
}

function describeServer(server: ServerStatus): string[] {
  const { url, root, connection, log, job, error } = server;
  const details = [
    ...(connection ? [`connects ${describeConnection(connection)}`] : []),
    ...(job ? [`runs as ${describeJob(job)}`] : []),
    ...(log ? [`started by jupyter-bridge; log: ${log}`] : []),
    ...(error ? [error.message, error.hint] : describeStatus(server as Status))
  ];
  return [root ? `${url} serves ${root}` : url, ...details.map(detail => `  ${detail}`)];
}

function describeStatus({ version, jupyter_server, hosts, notebooks }: Status): string[] {
  const attached = hosts.map(({ kind, responsive }) => (responsive ? kind : `${kind} (silent)`));
  return [
    `Jupyter Bridge ${version} on Jupyter Server ${jupyter_server}`,
    `attached: ${attached.join(', ') || 'no tab'}`,
    ...notebooks.map(({ path, hosts, kernel }) => {
      const state = kernel ? `kernel ${kernel.name} ${kernel.state}` : 'no kernel';
      return `${path}: ${hosts.length ? 'open' : 'not open'}, ${state}`;
    })
  ];
}

export async function stop(options: ServerOptions): Promise<Outcome> {
  const { hosts, local, remote } = await stopServers(options);
  const lines = [
    ...hosts.map(({ url }) => `Stopped the headless host of ${url}.`),
    ...local.map(({ url, root }) => `Stopped JupyterLab at ${url} (${root}).`)
  ];
  const stopped: object[] = local;
  if (remote) {
    if (remote.fate === 'unreachable')
      return { data: { stopped }, text: lines.join('\n'), error: remote.error };
    const { fate, url, root, pid, host } = remote;
    lines.push(describeEnding(remote));
    if (fate === 'stopped') stopped.push({ url, root, pid, host });
  }
  const text =
    lines.join('\n') || 'Nothing to stop: only servers that jupyter-bridge started count.';
  return { data: { stopped, hosts }, text };
}

export async function open(file: string, options: OpenOptions): Promise<Outcome> {
  const { error, ...data } = await openFile(file, { ...options, onWarning: note });
  return { data, error, text: data.open ? `Opened ${file} at ${data.url}` : howToOpen(data) };
}

export async function doctor(file: string | undefined, options: ServerOptions): Promise<Outcome> {
  const checks = await diagnose(file, options);
  const failure = checks.find(finding => !finding.ok);
  const error = failure && { code: failure.code, message: failure.message, hint: failure.hint };
  return { data: { checks }, text: checks.map(describeFinding).join('\n'), error };
}

function describeFinding(finding: Finding): string {
  const line = `${finding.ok ? 'ok  ' : 'FAIL'}  ${finding.name.padEnd(12)} ${finding.message}`;
  return finding.ok ? line : `${line}\n${' '.repeat(19)}fix: ${finding.hint}`;
}
