import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import WebSocket from 'ws';
import { API_PREFIX, RPC_VERSION } from '../../protocol';

/** As much of a tab as the server can see: it opens files, and answers a sync with `difference`. */
export async function attachTab({ url, token }, difference: object = { conflicts: [] }) {
  const socket = new WebSocket(`${url.replace('http', 'ws')}${API_PREFIX}host`, {
    headers: { Authorization: `token ${token}` }
  });
  const replies: ((result) => void)[] = [];
  const call = (method, params) =>
    new Promise(resolve =>
      socket.send(JSON.stringify({ id: replies.push(resolve), method, params }))
    );
  const tab = {
    opened: [] as string[],
    synced: [] as object[],
    answers: [] as string[],
    call,
    close: () => (socket.close(), once(socket, 'close'))
  };
  const methods = {
    async open({ command, path }) {
      await call('claim', { command });
      await call('attach', { path });
      return tab.opened.push(path);
    },
    synced: params => (tab.synced.push(params), difference),
    answer: ({ value }) => void tab.answers.push(value)
  };
  socket.on('error', () => undefined);
  socket.on('message', async data => {
    const { id, method, params, result } = JSON.parse(data.toString());
    if (!method) {
      replies[id - 1](result);
    } else if (id !== undefined) {
      socket.send(JSON.stringify({ id, result: (await methods[method]?.(params)) ?? null }));
    }
  });
  await once(socket, 'open');
  await call('hello', { host: randomUUID(), kind: 'tab', version: RPC_VERSION, focused: true });
  return tab;
}
