import { Writable } from 'node:stream';
import { serve } from '../../lsp/server';
import type { ServerOptions } from '../outcome';

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

export default async function lsp({ server }: ServerOptions): Promise<never> {
  const signalled = new Promise(resolve => SIGNALS.forEach(name => process.on(name, resolve)));
  const status = await serve(process.stdin, takeOutput(), server, signalled);
  // Requests to a server that does not answer must not keep the process alive.
  process.exit(status);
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
