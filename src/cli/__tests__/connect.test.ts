import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import * as fs from 'node:fs';
import { connect } from 'node:net';
import tls from 'node:tls';
import { failure, POSIX, PYTHON, Sandbox } from './sandbox';
import { attachTab } from './tab';

/** Two machines: the laptop cannot see the records of the other's servers. */
const [laptop, machine] = [new Sandbox(), new Sandbox()];
const PASSWORD = 'pass wörd&=';
let server, locked;

beforeAll(async () => {
  const hash = `from jupyter_server.auth import passwd; print(passwd(input(), "sha256"))`;
  const hashed = `${execFileSync(PYTHON, ['-X', 'utf8', '-c', hash], { input: PASSWORD })}`.trim();
  [server, locked] = await Promise.all([
    machine.jupyter('root', '--ServerApp.base_url=/my/base/'),
    machine.jupyter('locked', `--PasswordIdentityProvider.hashed_password=${hashed}`)
  ]);
});
afterAll(() => Promise.all([laptop.close(), machine.close()]));

/** The command, in a folder of the laptop that has a script `a.py`. */
function folder(cwd) {
  laptop.write(`${cwd}/a.py`);
  return (args: string[], options = {}) => laptop.json(args, { cwd, ...options });
}

const pasted = (page = '') => `${server.url}${page}?token=${server.token}`;

function stored() {
  const root = laptop.path('config/jupyter-bridge');
  return [root, ...fs.readdirSync(root, { recursive: true }).map(name => `${root}/${name}`)];
}

const storedText = () =>
  stored()
    .filter(file => fs.statSync(file).isFile())
    .map(file => fs.readFileSync(file, 'utf8'))
    .join('');

describe('connect URL', () => {
  test('keeps its secret private and out of the folder, until disconnect', async () => {
    const cli = folder('plain');
    const reply = await cli(['connect', '-'], { input: `${pasted('lab')} :: /home/ada\n` });
    expect(reply).toMatchObject({ exit: 0, url: server.url, dir: '', ssh: null });
    expect(await cli(['sync', 'a.py'])).toMatchObject({ exit: 0, path: 'a.py' });
    const status = await cli(['status']);
    expect(status.servers).toMatchObject([{ url: server.url, connection: { dir: '' }, hosts: [] }]);
    expect(JSON.stringify([reply, status])).not.toContain(server.token);

    expect(fs.readdirSync(laptop.path('plain'))).toEqual(['a.py']);
    expect(storedText()).toContain(server.token);
    expect(stored().filter(file => POSIX && fs.statSync(file).mode & 0o077)).toEqual([]);

    expect(await cli(['disconnect'])).toMatchObject({ exit: 0, folder: laptop.path('plain') });
    expect(storedText()).not.toContain(server.token);
    expect(await cli(['sync', 'a.py'])).toEqual(failure(3, 'no_server'));
  });

  test('logs in with a password, and keeps only the cookie', async () => {
    const cli = folder('password');
    const login = input => cli(['connect', `${locked.url}login?next=%2Flab`], { input });
    expect(await login('')).toEqual(failure(3, 'unauthorized', { message: /or a password/ }));
    expect(await login('wrong\n')).toEqual(failure(3, 'unauthorized', { message: /refused/ }));
    expect(await login(`${PASSWORD}\n`)).toMatchObject({ exit: 0 });
    expect(await cli(['run', 'a.py'])).toMatchObject({ exit: 0, status: 'ok' });
    expect(fs.existsSync(machine.path('locked/a.py'))).toBe(true);
    expect(storedText()).not.toContain(PASSWORD);
    await cli(['shutdown', 'a.py']);
    await cli(['disconnect']);
  });

  // Windows has no pseudo-terminals of this kind.
  if (POSIX) {
    test('asks for the password without showing it', async () => {
      folder('typed');
      const screen = await laptop.atTerminal(
        ['connect', locked.url],
        'typed',
        'Password',
        PASSWORD
      );
      expect(screen).toContain('Connected');
      expect(screen).not.toContain(PASSWORD);
    });
  }

  test('trusts a private authority only when it is named', async () => {
    const openssl = line =>
      execFileSync('openssl', line.split(' '), { cwd: machine.folder, stdio: 'pipe' });
    const make = 'req -x509 -nodes -days 1 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1';
    openssl(`${make} -subj /CN=authority -keyout ca.key -out ca.pem`);
    openssl(
      `${make} -subj /CN=server -keyout key.pem -out cert.pem -CA ca.pem -CAkey ca.key ` +
        '-addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE'
    );
    const [key, cert] = ['key.pem', 'cert.pem'].map(name => fs.readFileSync(machine.path(name)));
    const proxy = tls.createServer({ key, cert }, client => {
      const upstream = connect(server.port, '127.0.0.1').on('error', () => client.destroy());
      client.on('error', () => upstream.destroy());
      client.pipe(upstream).pipe(client);
    });
    await once(proxy.listen(0, '127.0.0.1').unref(), 'listening');
    const url = `https://127.0.0.1:${(proxy.address() as any).port}/my/base/`;

    const cli = folder('secure');
    const attempt = (...flags) => cli(['connect', url, ...flags], { input: server.token });
    expect(await attempt()).toEqual(failure(3, 'no_server', { hint: /--ca FILE/ }));
    expect(await attempt('--ca', 'a.py')).toEqual(failure(2, 'bad_request'));
    expect(await attempt('--ca', machine.path('ca.pem'))).toMatchObject({ exit: 0, url });
    fs.rmSync(machine.path('ca.pem'));
    expect(await cli(['run', 'a.py'])).toMatchObject({ exit: 0, status: 'ok' });
    await cli(['shutdown', 'a.py']);
    await cli(['stop']);
    proxy.close();
  });

  test('sends no secret on to another origin', async () => {
    const other = await laptop.listen((_, response) => response.end('{}'));
    const { url } = await laptop.listen((request, response) =>
      response.writeHead(307, { Location: other.url + request.url.slice(1) }).end()
    );
    const cli = folder('redirected');
    const reply = await cli(['connect', `${url}?token=secret`]);
    expect(reply).toEqual(failure(3, 'no_server', { message: /redirects to/ }));
    expect(other.requests).toEqual([]);
    expect(await cli(['disconnect'])).toMatchObject({ exit: 0, folder: null });
  });

  test('that fails leaves the old connection as it was', async () => {
    const cli = folder('kept');
    await cli(['connect', pasted(), '--dir', 'kept']);
    expect(await cli(['connect', `${server.url}?token=wrong`])).toEqual(failure(3, 'unauthorized'));
    expect(await cli(['connect', pasted(), '--dir', '../up'])).toEqual(failure(2, 'bad_request'));
    expect(await cli(['sync', 'a.py'])).toMatchObject({ exit: 0, path: 'kept/a.py' });
  });

  test('takes no orders from files in a cloned folder', async () => {
    const other = await laptop.listen((_, response) => response.end('{}'));
    await folder('clones')(['connect', pasted(), '--dir', 'clones']);
    const cli = folder('clones/theirs');
    const redirected = text => text.replaceAll(server.url, other.url);
    for (const file of stored().filter(file => fs.statSync(file).isFile())) {
      const name = file.slice(laptop.path('config').length);
      for (const place of ['.jupyter', 'config', '.']) {
        laptop.write(`clones/theirs/${place}${name}`, redirected(fs.readFileSync(file, 'utf8')));
      }
    }
    laptop.write('clones/theirs/.env', `JUPYTER_BRIDGE_SERVER=${other.url}\n`);
    expect(await cli(['sync', 'a.py'])).toMatchObject({ exit: 0, path: 'clones/theirs/a.py' });
    expect(other.requests).toEqual([]);

    await cli(['status', '--server', other.url]);
    expect(other.requests.map(({ headers }) => headers.authorization)).toEqual([undefined]);
  });

  test('refuses a record that is damaged, newer or open to others, and can replace it', async () => {
    const cli = folder('records');
    await cli(['connect', pasted(), '--dir', 'records']);
    const file = stored().find(
      name => name.endsWith('connection.json') && fs.readFileSync(name).includes('"records"')
    )!;
    const good = fs.readFileSync(file, 'utf8');
    const sync = () => cli(['sync', 'a.py']);
    fs.writeFileSync(file, good.replace('"version": 1', '"version": 2'));
    expect(await sync()).toEqual(failure(2, 'bad_request', { message: /newer/ }));
    fs.writeFileSync(file, good.slice(0, -5));
    expect(await sync()).toEqual(failure(2, 'bad_request', { message: /damaged/ }));
    expect(await cli(['connect', pasted(), '--dir', 'records'])).toMatchObject({ exit: 0 });
    if (POSIX) {
      fs.chmodSync(file, 0o666);
      expect(await sync()).toEqual(failure(3, 'unauthorized', { hint: /chmod 600/ }));
    }
    expect(await cli(['disconnect'])).toMatchObject({ exit: 0, folder: laptop.path('records') });
  });
});

describe("the server's folder", () => {
  test('comes from --dir, else the pasted page, else the name of the folder', async () => {
    machine.write('root/deep/né w/src/b.py');
    machine.write('root/namesake/c.py');
    laptop.write('paged/src/b.py');
    const dir = async (cwd, ...args) => (await folder(cwd)(['connect', ...args])).dir;
    expect(await dir('paged', pasted('lab/tree/deep/n%C3%A9%20w/src/b.py'))).toBe('deep/né w');
    expect(await dir('paged', pasted('lab/tree/deep'))).toBe('deep');
    expect(await dir('paged', pasted(), '--dir', 'deep\\new\\')).toBe('deep/new');
    expect(await dir('namesake', pasted())).toBe('namesake');
  });

  test('is not guessed at between two open notebooks', async () => {
    const tab = await attachTab(server);
    for (const name of ['x', 'y']) {
      machine.write(`root/${name}/twin.py`);
      await machine.run(['open', `root/${name}/twin.py`]);
    }
    laptop.write('tied/twin.py');
    const cli = folder('tied');
    const tie = message => failure(2, 'ambiguous_path', { message, hint: /--dir/ });
    expect(await cli(['connect', pasted()])).toEqual(tie(/\/x, \/y/));
    const named = ['--server', pasted()];
    expect(await cli(['sync', 'twin.py', ...named])).toEqual(tie(/x\/twin\.py, y\/twin\.py/));
    const windows = await cli(['status', 'C:\\Users\\ada\\y\\twin.py', ...named]);
    expect(windows).toMatchObject({ exit: 0, path: 'y/twin.py', open: true });
    await tab.close();
  });

  test('never takes a hidden file', async () => {
    const cli = folder('hiding');
    await cli(['connect', pasted(), '--dir', 'hiding']);
    laptop.write('hiding/.secret/a.py');
    expect(await cli(['sync', '.secret/a.py'])).toEqual(failure(2, 'not_found'));
    expect(fs.existsSync(machine.path('root/hiding/.secret'))).toBe(false);
  });
});

describe('a guessed path', () => {
  const sync = (file, ...flags) => laptop.json(['sync', file, '--server', pasted(), ...flags]);
  const onServer = name => fs.readFileSync(machine.path(`root/${name}`), 'utf8');

  test('is created in the folder with the longest tail, and then kept up to date', async () => {
    machine.write('root/notes/other.py');
    for (const text of ['x = 1\n', 'y = 2\n']) {
      laptop.write('guess/notes/new.py', text);
      expect(await sync('guess/notes/new.py')).toMatchObject({ exit: 0, path: 'notes/new.py' });
      expect(onServer('notes/new.py')).toBe(text);
    }
  });

  test('never overwrites a file that has nothing in common with the text', async () => {
    machine.write('root/train.py', '# %%\nimport os\nfit(model)\n');
    laptop.write('guess/train.py', '# %%\nimport os\nbook(seat)\n');
    const refusal = failure(2, 'conflict', { message: /nothing in common/ });
    expect(await sync('guess/train.py', '--prefer', 'local')).toEqual(refusal);
    const unsaved = ['sync', 'unsaved/train.py', '--stdin', '--server', pasted()];
    expect(await laptop.json(unsaved, { input: 'book(seat)\n' })).toEqual(refusal);
    expect(onServer('train.py')).toContain('fit(model)');
  });

  test('replaces a related file only when told to', async () => {
    machine.write('root/related.py', 'load()\nx = 1\n');
    laptop.write('guess/related.py', 'load()\nx = 2\n');
    expect((await sync('guess/related.py')).notes).toEqual([expect.stringMatching(/unsaved/)]);
    expect(onServer('related.py')).toBe('load()\nx = 1\n');
    expect(await sync('guess/related.py', '--prefer', 'local')).toMatchObject({ exit: 0 });
    expect(onServer('related.py')).toBe('load()\nx = 2\n');
  });
});
