import { once } from 'node:events';
import http from 'node:http';
import { connect } from 'node:net';
import { Sandbox } from './sandbox';

const [laptop, machine] = [new Sandbox(), new Sandbox()];
afterAll(() => Promise.all([laptop.close(), machine.close()]));

test('a server behind a proxy runs cells, and loopback never goes there', async () => {
  const server = await machine.jupyter('root', '--ServerApp.allow_remote_access=True');
  const asked: string[] = [];
  // Whatever it is asked for, it goes to our server: the name exists nowhere else.
  const proxy = http.createServer((request, response) => {
    const [{ method, headers }, url] = [request, new URL(request.url!)];
    asked.push(url.hostname);
    const options = {
      host: '127.0.0.1',
      port: server.port,
      path: url.pathname + url.search,
      method,
      headers
    };
    const onward = http.request(options, reply =>
      reply.pipe(response.writeHead(reply.statusCode!, reply.headers))
    );
    request.pipe(onward.on('error', () => response.destroy()));
  });
  proxy.on('connect', (request, socket) => {
    asked.push(request.url!.split(':')[0]);
    const onward = connect(server.port, '127.0.0.1', () => socket.write('HTTP/1.1 200 OK\r\n\r\n'));
    socket
      .on('error', () => {})
      .pipe(onward.on('error', () => {}))
      .pipe(socket);
  });
  await once(proxy.listen(0, '127.0.0.1'), 'listening');
  for (const name of Object.keys(laptop.env)) if (/_proxy$/i.test(name)) delete laptop.env[name];
  Object.assign(laptop.env, {
    http_proxy: `http://127.0.0.1:${(proxy.address() as any).port}`,
    NODE_USE_ENV_PROXY: '1'
  });

  laptop.write('a.py', '# %%\nprint(6 * 7)\n');
  expect(
    await laptop.json(['status', '--server', `${server.url}?token=${server.token}`])
  ).toMatchObject({ exit: 0 });
  expect(asked).toEqual([]);
  expect(await laptop.json(['connect', `http://jupyter.invalid/?token=${server.token}`])).toEqual(
    expect.objectContaining({ exit: 0 })
  );
  expect(await laptop.run(['run', 'a.py'])).toMatchObject({ exit: 0, stdout: '42\n' });
  expect(new Set(asked)).toEqual(new Set(['jupyter.invalid']));
  await laptop.run(['shutdown', 'a.py']);
  await laptop.run(['disconnect']);
  proxy.close().closeAllConnections();
});
