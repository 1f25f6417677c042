import type { Address } from '../address';
import type { Connection } from './store';

/** The way to a connection's server. */
export function reach(connection: Connection): Address & { connection: Connection } {
  const { url, token, cookie, ca, hub, folder } = connection;
  const renewal = `Sign in again: run \`jupyter-bridge connect ${url}\` in ${folder}.`;
  return { url, token, cookie, ca, hub, renewal, connection };
}
