import path from 'node:path';
import { version } from '../../../package.json';
import { chosenServer, discover, locateLocally, type Server } from '../../client/locate';
import { absolutePath, pathUnder } from '../../client/paths';
import { asArgument } from '../../client/shell';
import { BridgeError, type ErrorInfo, errorInfo } from '../../protocol';
import * as checks from '../doctor/checks';
import type { Outcome, ServerOptions } from '../outcome';
import { describeConnection } from '../servers';

type Finding = { name: string } & ({ ok: true; message: string } | ({ ok: false } & ErrorInfo));

export default async function doctor(
  file: string | undefined,
  options: ServerOptions
): Promise<Outcome> {
  const findings: Finding[] = [];
  /** Resolves to whether the link holds. A check that gives null does not apply. */
  async function check(name: string, test: () => string | null | Promise<string | null>) {
    try {
      const message = await test();
      findings.push(...(message === null ? [] : [{ name, ok: true as const, message }]));
      return true;
    } catch (error) {
      findings.push({ name, ok: false, ...errorInfo(error) });
      return false;
    }
  }

  await check('command', () => `Jupyter Bridge ${version} on Node ${process.versions.node}`);
  await check('connections', checks.checkStore);
  let server!: Server;
  // Each of these needs the one before it.
  const reached =
    (await check('route', async () => describeRoute((server = await choose(file, options))))) &&
    (await check('tunnel', () => checks.checkTunnel(server))) &&
    (await check('server', () => checks.checkServer(server))) &&
    (await check('credentials', () => checks.checkCredentials(server))) &&
    (await check('extension', () => checks.checkExtension(server)));
  if (reached) {
    await check('page', () => checks.checkPage(server));
    await check('websocket', () => checks.checkSocket(server));
    await check('kernels', () => checks.checkKernels(server));
    await check('file', () => (file === undefined ? null : checks.checkFile(server, file)));
    await check('tab', () => checks.checkTab(server, file));
  }

  const failure = findings.find(finding => !finding.ok);
  return {
    data: { checks: findings },
    text: findings.map(describe).join('\n'),
    error: failure && { code: failure.code, message: failure.message, hint: failure.hint }
  };
}

/** The server that other commands would use, or else a local one that they would have liked to. */
async function choose(file: string | undefined, options: ServerOptions): Promise<Server> {
  const chosen = await chosenServer(file ?? '.', options.server);
  if (chosen) {
    return chosen;
  }
  const inside = file ?? path.join('.', 'FILE');
  try {
    return (await locateLocally(inside)).server;
  } catch (error) {
    const [holder] = await discover(({ root }) => pathUnder(root, absolutePath(inside)) !== null);
    if (!(error instanceof BridgeError)) {
      throw error;
    }
    if (holder) {
      return holder;
    }
    throw new BridgeError(
      'no_server',
      `No running Jupyter server serves ${file ?? 'this folder'}, and it is not connected to one.`,
      `Start one with \`jupyter-bridge open ${asArgument(file ?? 'FILE')}\`, or see \`jupyter-bridge connect --help\`.`
    );
  }
}

function describeRoute({ connection, root, url }: Server): string {
  if (connection) {
    return describeConnection(connection);
  }
  return root ? `the local server for ${root}` : `the named server ${url}`;
}

function describe(finding: Finding): string {
  const line = `${finding.ok ? 'ok  ' : 'FAIL'}  ${finding.name.padEnd(12)} ${finding.message}`;
  return finding.ok ? line : `${line}\n${' '.repeat(19)}fix: ${finding.hint}`;
}
