import path from 'node:path';
import { version } from '../../../package.json';
import { absolutePath, pathUnder } from '../../client/fs/paths';
import { chosenServer, discover, locateLocally, type Server } from '../../client/servers/locate';
import { asArgument } from '../../client/shell';
import { BridgeError, type ErrorInfo, errorInfo } from '../../protocol';
import type { Context } from '../context';
import { describeConnection } from '../servers';
import * as checks from './checks';

export type Finding = { name: string } & (
  { ok: true; message: string } | ({ ok: false } & ErrorInfo)
);

/** Check each link from here to the kernel, as far as the earlier ones hold. */
export async function diagnose(file: string | undefined, options: Context): Promise<Finding[]> {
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
    await check('kernels', () => checks.checkKernels(server, file));
    await check('file', () => (file === undefined ? null : checks.checkFile(server, file)));
    await check('outputs', () => checks.checkOutputs(server, file));
    await check('tab', () => checks.checkTab(server, file));
  }

  return findings;
}

/** The server that other commands would use, or else a local one that they would have liked to. */
async function choose(file: string | undefined, options: Context): Promise<Server> {
  const chosen = await chosenServer(file ?? '.', options.server);
  if (chosen) return chosen;
  const inside = file ?? path.join('.', 'FILE');
  try {
    return (await locateLocally(inside)).server;
  } catch (error) {
    const [holder] = await discover(({ root }) => pathUnder(root, absolutePath(inside)) !== null);
    if (!(error instanceof BridgeError)) throw error;
    if (holder) return holder;
    throw new BridgeError(
      'no_server',
      `No running Jupyter server serves ${file ?? 'this folder'}, and it is not connected to one.`,
      `Start one with \`jupyter-bridge open ${asArgument(file ?? 'FILE')}\`, or see \`jupyter-bridge connect --help\`.`
    );
  }
}

function describeRoute({ connection, root, url }: Server): string {
  if (connection) return describeConnection(connection);
  return root ? `the local server for ${root}` : `the named server ${url}`;
}
