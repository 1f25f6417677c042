import http from 'node:http';

import type { Server } from '../../ui-tests/support/server';

const agent = new http.Agent({ keepAlive: true });

/** As an editor would: on an open connection, without the milliseconds that `fetch` takes. */
export function post(server: Server, route: string, body: string): Promise<void> {
  const url = `${server.url}/jupyter-bridge/v1/${route}`;
  const options = { agent, method: 'POST', headers: { Authorization: `token ${server.token}` } };
  return new Promise((resolve, reject) => {
    const answered = (reply: http.IncomingMessage) =>
      reply.resume().statusCode === 200 ? resolve() : reject(new Error(`HTTP ${reply.statusCode}`));
    http.request(url, options, answered).on('error', reject).end(body);
  });
}
