/** The MCP server: a door to the operations, for coding agents that have no shell. */

import path from 'node:path';
import type { Readable, Writable } from 'node:stream';
import { finished } from 'node:stream/promises';
import { type CallToolResult, McpServer } from '@modelcontextprotocol/server';
import { serveStdio, StdioServerTransport } from '@modelcontextprotocol/server/stdio';
import { version } from '../../package.json';
import { isDirectory } from '../client/fs/files';
import { realPath } from '../client/fs/paths';
import { usage } from '../operations/context';
import { BridgeError, errorInfo } from '../protocol';
import { Reply } from './reply';
import { type Tool, TOOLS } from './tools';

export interface Scope {
  /** The real path of the folder that is served. It is the current one. */
  root: string;
  /** The Jupyter server that the user named, if any. */
  server?: string;
}

/** Some clients give up after 60 s, whatever progress they are told of. */
const PATIENCE_MS = 45_000;

const INSTRUCTIONS =
  'These tools work on notebooks: scripts with "# %%" cells, Markdown and Quarto notebooks, and ' +
  '.ipynb files. The user may have them open in an editor and in JupyterLab, and shares their ' +
  'kernels with you. When the user says "this cell", call current_cell. A stale output is not ' +
  'the result of the present code: run the cell again.';

/** Make `folder` the current one, and give its real path. */
export function enter(folder: string): string {
  if (!isDirectory(folder))
    throw new BridgeError('not_found', `There is no folder ${folder}.`, "Name the project's.");
  const root = realPath(path.resolve(folder));
  process.chdir(root);
  return root;
}

/** Resolves once the client has gone. Runs go on. */
export async function serve(input: Readable, output: Writable, scope: Scope): Promise<void> {
  const transport = new StdioServerTransport(input, output);
  const handle = serveStdio(() => createServer(scope), { transport });
  await finished(input).catch(() => undefined);
  await handle.close();
}

function createServer(scope: Scope): McpServer {
  const server = new McpServer({ name: 'jupyter-bridge', version }, { instructions: INSTRUCTIONS });
  for (const [name, tool] of Object.entries(TOOLS)) {
    const { description, input: inputSchema, readOnly: readOnlyHint } = tool;
    const config = { description, inputSchema, annotations: { readOnlyHint } };
    server.registerTool(name, config, (args, { mcpReq }) => call(tool, args, scope, mcpReq.signal));
  }
  return server;
}

async function call(
  tool: Tool,
  args: unknown,
  { root, server }: Scope,
  cancelled: AbortSignal
): Promise<CallToolResult> {
  const reply = new Reply();
  // A client that gives up sends the same cancellation as a user would, so it only ends the waiting.
  const waiting = AbortSignal.any([cancelled, AbortSignal.timeout(PATIENCE_MS)]);
  try {
    const file = inside(root, (args as { path: string }).path);
    const context = { server, onNote: (text: string) => reply.note(text) };
    await tool.call(args as never, { file, root, reply, context, waiting });
  } catch (error) {
    reply.fail(errorInfo(error));
  }
  return reply.result();
}

/** The path from the root. Links are followed first, so none leads out. */
function inside(root: string, given: string): string {
  const relative = path.relative(root, realPath(path.resolve(root, given)));
  if (relative.split(path.sep)[0] !== '..' && !path.isAbsolute(relative)) return relative || '.';
  throw usage(`${given} is outside the folder that is served.`, `Name a path under ${root}.`);
}
