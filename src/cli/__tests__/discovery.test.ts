import { createHash } from 'node:crypto';
import * as fs from 'node:fs';
import { failure, POSIX, Sandbox } from './sandbox';
import { attachTab } from './tab';

const box = new Sandbox();
let outer, inner, bare, tokenless;

beforeAll(async () => {
  // Beside a socket, Jupyter accepts only its default port, which it then leaves unused.
  const socket = POSIX ? [`--ServerApp.sock=${box.path('j.sock')}`, '--port=8888'] : [];
  [outer, inner, bare, tokenless] = await Promise.all([
    box.jupyter('work'),
    box.jupyter('work/inner', '--ServerApp.base_url=/user/ada/'),
    box.jupyter('bare', '--ServerApp.jpserver_extensions=jupyter_bridge=False'),
    box.jupyter('open', '--IdentityProvider.token=', ...socket)
  ]);
  for (const name of ['work/a.py', 'work/inner/b.py', 'bare/c.py', 'open/d.py', 'work2/e.py']) {
    box.write(name);
  }
});
afterAll(() => box.close());

async function choice(file, ...flags) {
  const { servers, path } = await box.json(['status', file, ...flags]);
  return [servers[0].pid, path];
}

describe('choosing a server', () => {
  test('takes the deepest root that holds the file', async () => {
    expect(await choice('work/a.py')).toEqual([outer.pid, 'a.py']);
    expect(await choice('work/inner/b.py')).toEqual([inner.pid, 'b.py']);
    expect(await box.json(['sync', 'work2/e.py'])).toEqual(failure(3, 'no_server'));
  });

  test('prefers one with a tab, and above all one where the file is open', async () => {
    const first = await attachTab(outer);
    expect(await choice('work/inner/b.py')).toEqual([outer.pid, 'inner/b.py']);
    expect(await box.json(['open', 'work/inner/b.py'])).toMatchObject({ open: true });
    expect(first.opened).toEqual(['inner/b.py']);
    const second = await attachTab(inner);
    expect(await choice('work/inner/b.py')).toEqual([outer.pid, 'inner/b.py']);
    expect(await choice('work/inner/other.py')).toEqual([inner.pid, 'other.py']);
    await Promise.all([first.close(), second.close()]);
  });

  test('follows links into a root, and out of one', async () => {
    fs.symlinkSync(box.path('work/inner'), box.path('shortcut'), 'junction');
    fs.symlinkSync(box.path('work2'), box.path('work/mounted'), 'junction');
    expect(await choice('shortcut/b.py')).toEqual([inner.pid, 'b.py']);
    expect(await choice('work/mounted/e.py')).toEqual([outer.pid, 'mounted/e.py']);
  });

  test('passes over a server that would refuse a hidden folder', async () => {
    box.write('work/.drafts/f.py');
    expect(await box.json(['sync', 'work/.drafts/f.py'])).toEqual(failure(3, 'no_server'));
  });

  test('reaches a server without a token, on a Unix socket where there are any', async () => {
    expect(await choice('open/d.py')).toEqual([tokenless.pid, 'd.py']);
    expect(await box.json(['sync', 'open/d.py'])).toMatchObject({ exit: 0, path: 'd.py' });
  });

  test('says what to install on a server without the extension', async () => {
    const words = { message: /does not have/, hint: /Install the jupyterlab-bridge/ };
    expect(await box.json(['run', 'bare/c.py'])).toEqual(failure(3, 'no_server', words));
  });

  test('status lists every server, and no token', async () => {
    box.write('runtime/jpserver-1.json', '{"url": "http');
    const { exit, servers } = await box.json(['status']);
    const { stdout } = await box.run(['status']);
    expect(exit).toBe(0);
    expect(Object.fromEntries(servers.map(({ pid, error }) => [pid, error?.code]))).toStrictEqual({
      [outer.pid]: undefined,
      [inner.pid]: undefined,
      [tokenless.pid]: undefined,
      [bare.pid]: 'no_server'
    });
    expect(stdout).toContain(`${inner.url} serves ${inner.root_dir}`);
    expect(stdout + JSON.stringify(servers)).not.toContain(inner.token);
  });
});

describe('a named server', () => {
  /** With another runtime folder, the command cannot tell that the server is local. */
  const remotely = (env = {}) => ({ env: { JUPYTER_RUNTIME_DIR: box.path('elsewhere'), ...env } });

  test('that is local needs no token, and serves only its root', async () => {
    const named = ['--server', outer.url];
    expect(await choice('work/inner/b.py', ...named)).toEqual([outer.pid, 'inner/b.py']);
    box.write('work2/a.py');
    expect(await box.json(['sync', 'work2/a.py', ...named])).toEqual(failure(2, 'not_found'));
  });

  test('that is remote is matched by the longest tail of the path', async () => {
    box.write('work/b.py');
    const pasted = `${outer.url}lab/tree/a.py?token=${outer.token}`;
    const sync = file => box.json(['sync', file, '--server', pasted], remotely());
    expect(await sync('laptop/inner/b.py')).toMatchObject({ exit: 0, path: 'inner/b.py' });
    expect(await sync('laptop/b.py')).toMatchObject({ exit: 0, path: 'b.py' });
    expect(await sync('laptop/unknown.py')).toEqual(failure(2, 'not_found'));
  });

  test('can come from the environment, with its token', async () => {
    const sync = JUPYTER_TOKEN =>
      box.json(['sync', 'b.py'], remotely({ JUPYTER_BRIDGE_SERVER: inner.url, JUPYTER_TOKEN }));
    expect(await sync(inner.token)).toMatchObject({ exit: 0, path: 'b.py' });
    expect(await sync('')).toEqual(failure(3, 'unauthorized', { message: /needs a token/ }));
    expect(await sync('wrong')).toEqual(failure(3, 'unauthorized', { message: /refused/ }));
  });

  test('without its base path is not taken for one that lacks the extension', async () => {
    const reply = await box.json(['status', '--server', new URL(inner.url).origin]);
    expect(reply).toEqual(failure(3, 'no_server', { hint: /base path/ }));
  });

  test('is not followed to where it redirects', async () => {
    const other = await box.listen((_, response) => response.end('{}'));
    const { url } = await box.listen((_, response) =>
      response.writeHead(307, { Location: `${other.url}?token=secret` }).end()
    );
    const reply = await box.json(['status', '--server', `${url}?token=secret`]);
    expect(reply).toEqual(failure(3, 'no_server', { message: /redirects to/ }));
    expect(JSON.stringify(reply)).not.toContain('secret');
    expect(other.requests).toEqual([]);
  });

  test('may be down, or no Jupyter at all', async () => {
    const { url, close } = await box.listen((_, response) => response.end('<html>'));
    const status = () => box.json(['status', '--server', url]);
    expect(await status()).toEqual(failure(3, 'no_server', { message: /JSON/ }));
    close();
    expect(await status()).toEqual(failure(3, 'no_server', { message: /ECONNREFUSED/ }));
  });
});

describe('commands', () => {
  test('sync succeeds when the file is not open, and says so', async () => {
    const revision = createHash('sha256').update(fs.readFileSync(box.path('work/a.py')));
    expect(await box.json(['sync', 'work/a.py'])).toMatchObject({
      exit: 0,
      open: false,
      revision: revision.digest('hex')
    });
    expect((await box.run(['sync', 'work/a.py'])).stderr).toMatch(/not open/);
    expect(await box.json(['sync', 'work/missing.py'])).toEqual(failure(2, 'not_found'));
  });

  test("run needs no tab, and stop ends its host but not the user's server", async () => {
    expect(await box.run(['run', 'open/d.py'])).toEqual({ exit: 0, stdout: '1\n', stderr: '' });
    expect(await box.json(['stop'])).toMatchObject({ stopped: [], hosts: [{}] });
    expect(await box.json(['shutdown', 'open/d.py'])).toMatchObject({ exit: 0 });
  });

  test('sync sends text only with --stdin, and reports how the page differs', async () => {
    const conflicts = [{ index: 2, page: 'a', outside: 'b' }];
    const tab = await attachTab(outer, { conflicts, text: 'merged' });
    await box.run(['open', 'work/a.py']);
    const plain = await box.run(['sync', 'work/a.py']);
    const flags = ['--stdin', '--client', 'vim'];
    const piped = await box.json(['sync', 'work/a.py', ...flags], { input: '\ufeffé = 1\r\n' });
    await tab.close();
    expect(tab.synced).toEqual([
      { path: 'a.py', client: 'cli', text: null },
      { path: 'a.py', client: 'vim', text: 'é = 1\r\n' }
    ]);
    expect(plain).toEqual({
      exit: 0,
      stdout: '',
      stderr: expect.stringMatching(/Conflict in cell 2.*\n.*page differs/)
    });
    expect(piped).toMatchObject({ exit: 0, open: true, conflicts, text: 'merged' });
  });

  test('interrupt, restart and shutdown act on the kernel of the file', async () => {
    box.write('work/k.py');
    const response = await fetch(`${outer.url}api/sessions`, {
      method: 'POST',
      headers: { Authorization: `token ${outer.token}` },
      body: JSON.stringify({ path: 'k.py', type: 'file', kernel: { name: 'python3' } })
    });
    const { kernel } = await response.json();
    for (const name of ['restart', 'interrupt', 'shutdown']) {
      expect(await box.json([name, 'work/k.py'])).toMatchObject({ exit: 0, kernel: kernel.id });
    }
    for (const name of ['restart', 'interrupt', 'shutdown']) {
      expect(await box.json([name, 'work/k.py'])).toEqual(failure(3, 'no_kernel'));
    }
  });

  test('stop leaves alone the servers that it did not start', async () => {
    expect(await box.json(['stop'])).toMatchObject({ exit: 0, stopped: [] });
    expect(await choice('work/a.py')).toEqual([outer.pid, 'a.py']);
  });
});

describe('a server that fails', () => {
  // Windows cannot suspend a process by a signal.
  if (POSIX) {
    test('by hanging gives way to another', async () => {
      process.kill(inner.pid, 'SIGSTOP');
      expect(await choice('work/inner/b.py')).toEqual([outer.pid, 'inner/b.py']);
    });
  }

  test('by dying never has its token sent to the next listener on its port', async () => {
    process.kill(inner.pid, 'SIGKILL');
    await inner.kill();
    const squatter = await box.listen((_, response) => response.end('{}'), inner.port);
    // The same leftover, had its pid since gone to another process.
    const reused = box.write(
      `runtime/jpserver-${process.ppid}.json`,
      JSON.stringify({ ...inner, pid: process.ppid })
    );
    fs.utimesSync(reused, 1000, 1000);

    expect(await choice('work/inner/b.py')).toEqual([outer.pid, 'inner/b.py']);
    expect(squatter.requests).toEqual([]);
    await box.json(['status', '--server', inner.url]);
    expect(squatter.requests.map(({ headers }) => headers.authorization)).toEqual([undefined]);
  });
});
