/** The commands that speak a protocol on standard input and output. */

import { Writable } from 'node:stream';
import type { ServeOptions } from '../../lsp/server';
import type { ServerOptions } from '../outcome';

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

const signalled = () => new Promise(resolve => SIGNALS.forEach(name => process.on(name, resolve)));

export async function lsp(options: ServeOptions): Promise<never> {
  const { serve } = await import('../../lsp/server');
  // Requests to a server that does not answer must not keep the process alive.
  process.exit(await serve(process.stdin, takeOutput(), options, signalled()));
}

export async function mcp(folder = '.', { server }: ServerOptions): Promise<never> {
  const { enter, serve } = await import('../../mcp/server');
  const root = enter(folder);
  await Promise.race([serve(process.stdin, takeOutput(), { root, server }), signalled()]);
  process.exit(0);
}

/** Standard output, for the protocol alone. Whatever else is printed goes to standard error. */
function takeOutput(): Writable {
  const { stdout, stderr } = process;
  const write = stdout.write.bind(stdout);
  stdout.write = stderr.write.bind(stderr);
  // An editor that has gone is noticed by the end of the input.
  [stdout, stderr].forEach(stream => stream.on('error', () => undefined));
  return new Writable({ write: (chunk: Buffer, _encoding, done) => write(chunk, () => done()) });
}
