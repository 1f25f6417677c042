import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import path from 'node:path';

/** Makes a Jupyter reserve its kernels' ports in the same way as `reservePort`. */
export const COMMON_CONFIG = path.resolve(__dirname, '../../../jupyter_bridge/tests/config');

/**
 * A port for a program that cannot choose its own or, like Jupyter Server 2.14, does not say which
 * it chose. For a minute after a connection, Linux gives it only to those who ask for it by number.
 */
export async function reservePort() {
  const server = createServer(socket => socket.end()).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as any;
  await once(connect(port, '127.0.0.1').resume(), 'close');
  await once(server.close(), 'close');
  return port as number;
}
