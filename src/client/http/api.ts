/** The extension's routes, as functions. */

import {
  API_PREFIX,
  BridgeError,
  type Commands,
  type ErrorInfo,
  type InputRequest,
  type Run,
  type Status
} from '../../protocol';
import type { Address } from './address';
import { call, Refusal } from './request';

/** For a question that the server answers by itself. */
export const QUERY_MS = 10_000;
/** For a command. The server gives up on a host or a kernel sooner, and says why. */
export const COMMAND_MS = 240_000;

export function command<Name extends keyof Commands>(
  address: Address,
  name: Name,
  body: Parameters<Commands[Name]>[0],
  signal?: AbortSignal
): Promise<ReturnType<Commands[Name]>> {
  return call(address, API_PREFIX + name, { body, patienceMs: COMMAND_MS, signal });
}

/** Oldest first. */
export async function listRuns(address: Address, path: string): Promise<Run[]> {
  const route = `${API_PREFIX}runs?path=${encodeURIComponent(path)}`;
  return (await call<{ runs: Run[] }>(address, route, { patienceMs: QUERY_MS })).runs;
}

/** With `wait`, the reply is held for that many seconds, or until the run ends. */
export function getRun(address: Address, run: string, wait = 0): Promise<Run> {
  return call(address, runRoute(run, `?wait=${wait}`), { patienceMs: QUERY_MS + wait * 1000 });
}

/** What could not be stored of a run that has ended. The reply waits for the attempt. */
export async function storeProblems(address: Address, run: string): Promise<ErrorInfo[]> {
  const route = runRoute(run, '?stored');
  return (await call<Run>(address, route, { patienceMs: COMMAND_MS })).problems ?? [];
}

export function cancelRun(address: Address, run: string, signal?: AbortSignal): Promise<Run> {
  return call(address, runRoute(run, '/cancel'), { body: {}, patienceMs: COMMAND_MS, signal });
}

export function answerRun(address: Address, run: string, body: InputRequest): Promise<object> {
  return call(address, runRoute(run, '/input'), { body, patienceMs: COMMAND_MS });
}

export function runRoute(run: string, rest = ''): string {
  return `${API_PREFIX}runs/${encodeURIComponent(run)}${rest}`;
}

export async function getStatus(address: Address, signal?: AbortSignal): Promise<Status> {
  const options = { patienceMs: QUERY_MS, signal };
  try {
    const status = await call<Status>(address, `${API_PREFIX}status`, options);
    if (!Array.isArray(status.hosts) || !Array.isArray(status.notebooks)) {
      throw new BridgeError(
        'no_server',
        `The server at ${address.url} is not a Jupyter server.`,
        'Check the address.'
      );
    }
    return status;
  } catch (error) {
    if (!isMissing(error)) throw error;
    // This fails too if the URL is wrong, and then installing would not help.
    await call(address, 'api', options);
    throw new BridgeError(
      'no_server',
      `The Jupyter server at ${address.url} does not have the Jupyter Bridge extension.`,
      "Install the jupyterlab-bridge wheel into that server's environment with pip, check that " +
        '`jupyter server extension list` shows jupyter_bridge enabled, and restart the server.'
    );
  }
}

export function hasFeature({ features }: Status, name: 'projects' | 'travel' | 'desk'): boolean {
  return !!features?.includes(name);
}

export function hasTab({ hosts }: Status): boolean {
  return hosts.some(host => host.kind === 'tab' && host.responsive);
}

/** The paths of the notebooks that a host has open. */
export function openPaths({ notebooks }: Status): string[] {
  return notebooks.filter(notebook => notebook.hosts.length).map(notebook => notebook.path);
}

export function isMissing(error: unknown): boolean {
  return error instanceof Refusal && error.status === 404;
}
