/** `run` against a scripted server, which can stall and drop connections on cue. */

import * as fs from 'node:fs';
import path from 'node:path';
import { cell, display, end, err, message, out, update } from './runs';
import { failure, POSIX, Sandbox, until } from './sandbox';
import recorded from '../../notebook/__tests__/tracebacks.json';

const box = new Sandbox();
afterAll(() => box.close());

function frames(events, firstId = 1) {
  const frame = (event, at) => `id: ${firstId + at}\ndata: ${JSON.stringify(event)}\n\n`;
  return events.map(frame).join('');
}

/** `stream` answers each request for the run's events. */
async function serve(stream, cells = [cell()], replies = {}) {
  const routes = {
    status: { hosts: [], notebooks: [{ path: 'a.py', hosts: ['tab'] }] },
    execute: { run: 'r1', cells, open: true, conflicts: [] },
    interrupt: { kernel: 'k' },
    ...replies
  };
  const server = await box.listen(({ url }, response) => {
    const reply = routes[url.split('/').at(-1)];
    if (url.endsWith('/runs/r1/events')) {
      return stream(response);
    }
    response.writeHead(reply ? (reply.error ? 500 : 200) : 404).end(JSON.stringify(reply));
  });
  const sent = route => server.requests.filter(({ url }) => url.endsWith(route));
  return { ...server, sent, args: ['run', 'a.py', '--server', `${server.url}?token=secret`] };
}

const replay = (events, cells?) => serve(response => response.end(frames(events)), cells);

test.each([
  ['', {}],
  ['--line 7 --above', { line: 7, scope: 'above' }],
  ['--cell 3: --cell load --through', { cells: ['3:', 'load'], scope: 'through' }],
  ['--stdin --client vim --kernel ir', { text: 'x', client: 'vim', kernel: 'ir' }]
])('"%s" sends %j', async (flags, fields) => {
  const { args, sent, requests } = await replay([end('ok')]);
  const result = await box.run([...args, ...flags.split(' ').filter(Boolean)], { input: 'x' });
  expect(result).toEqual({ exit: 0, stdout: '', stderr: '' });
  expect(sent('execute')[0].body).toEqual({ path: 'a.py', client: 'cli', input: true, ...fields });
  expect(requests.filter(({ url }) => url.includes('secret'))).toEqual([]);
  expect(sent('events')[0].headers.authorization).toBe('token secret');
});

test('prints each output on its channel, without colour in a pipe', async () => {
  const { args } = await replay([
    out('\x1b[31mred\x1b[0m'),
    err('warning'),
    display('0%', 'bar'),
    update('50%', 'bar'),
    update('100%', 'bar'),
    message('display_data', { data: { 'image/png': 'iVBOR' } }),
    message('display_data', { data: { 'text/plain': 'a plot', 'image/png': 'iVBOR' } }),
    end('ok')
  ]);
  expect(await box.run(args)).toEqual({
    exit: 0,
    stdout: expect.stringMatching(
      /^red\n0%\n\[image\/png: .*[0-9a-f]{16}\.png\]\na plot\n\[image.*\]\n100%\n$/
    ),
    stderr: 'warning\n'
  });
});

test('a cell that raises ends in a line for editors, and in the same facts as JSON', async () => {
  const { source, count, error } = recorded.call;
  const cells = [cell({ source, source_line: 20, index: 3 }), cell({ index: 4 })];
  const ended = [
    { ...cells[0], status: 'error', execution_count: count },
    { ...cells[1], status: 'aborted' }
  ];
  const { args } = await replay([
    { type: 'queued', run: { id: 'r1', status: 'queued', cells, lines: { 1: 5 } } },
    { type: 'cell', cell: 0, status: 'running', execution_count: count },
    out('a'),
    out('b'),
    message('error', error),
    end('error', ended, { 1: 5 })
  ]);
  const last = 'a.py:8: ZeroDivisionError: division by zero';
  const { exit, stderr } = await box.run(args);
  expect(exit).toBe(1);
  expect(stderr).toContain('File a.py:22\n');
  expect(stderr.split('\n').slice(-2)).toEqual([last, '']);

  const reply = await box.json(args);
  expect(reply).toMatchObject({ exit: 1, ok: false, run: 'r1', status: 'error' });
  expect(reply.error).toMatchObject({ code: 'cell_error', message: last, line: 8, index: 3 });
  const outputs = [
    { output_type: 'stream', name: 'stdout', text: 'ab' },
    { output_type: 'error', ...error }
  ];
  expect(reply.cells).toEqual([
    { index: 3, id: 'c-0', status: 'error', execution_count: 2, outputs },
    { index: 4, id: 'c-0', status: 'aborted', execution_count: null, outputs: [] }
  ]);
});

test.each([
  ['kernel_dead', 3, 'kernel_dead'],
  ['aborted', 1, 'aborted'],
  ['error', 1, 'cell_error']
])('a run that ends as %s exits with %i', async (status, exit, code) => {
  const { args } = await replay([end(status)]);
  expect(await box.json(args)).toMatchObject(failure(exit, code));
});

test.each([
  ['no_such_cell', 2],
  ['timeout', 3],
  ['from_the_future', 3]
])("the server's %s exits with %i", async (code, exit) => {
  const execute = { error: { code, message: 'Cause.', hint: 'Fix.' } };
  const { args } = await serve(null, [], { execute });
  expect(await box.run(args)).toEqual({ exit, stdout: '', stderr: 'error: Cause.\nhint: Fix.\n' });
});

test('streams at once, and resumes after a drop with each line once', async () => {
  const streams: any[] = [];
  const { args, sent } = await serve(response => streams.push(response));
  const command = box.start(args);
  (await until(() => streams[0])).write(`${frames([out('one\n')], 7)}id: 8\ndata: {"ty`);
  await until(() => command.output.stdout === 'one\n');
  streams[0].destroy();
  (await until(() => streams[1])).writeHead(502).end();
  (await until(() => streams[2])).end(frames([out('two\n'), end('ok')], 8));
  expect(await command.done).toEqual({ exit: 0, stdout: 'one\ntwo\n', stderr: '' });
  expect(sent('events').map(({ headers }) => headers['last-event-id'])).toEqual([
    undefined,
    '7',
    '7'
  ]);
});

test('--timeout stops waiting and leaves the run alone', async () => {
  const { args, sent } = await serve(response => response.write(frames([out('so far')])));
  const reply = await box.json([...args, '--timeout', '1.5']);
  expect(reply).toMatchObject({
    ...failure(4, 'timeout'),
    cells: [{ outputs: [{ text: 'so far' }] }]
  });
  expect(sent('interrupt')).toEqual([]);
});

test("--no-wait prints the run's id", async () => {
  const { args, sent } = await replay([]);
  expect(await box.run([...args, '--no-wait'])).toEqual({ exit: 0, stdout: 'r1\n', stderr: '' });
  expect(sent('events')).toEqual([]);
});

// On Windows only a console can send Ctrl-C.
if (POSIX) {
  test.each([
    ['and reports how the run ends', 1, (_, stream) => stream.end(frames([end('error')], 2))],
    ['and a second one stops waiting', 4, child => child.kill('SIGINT')]
  ])('Ctrl-C interrupts the kernel, %s', async (_, exit, next: any) => {
    let stream;
    const { args, sent } = await serve(response => (stream = response).write(frames([out('go')])));
    const { child, output, done } = box.start(args);
    await until(() => output.stdout);
    child.kill('SIGINT');
    expect((await until(() => sent('interrupt')[0])).body).toEqual({ path: 'a.py' });
    next(child, stream);
    expect(await done).toMatchObject({ exit });
  });
}

describe('large output', () => {
  const text = `${'é'.repeat(99)}\n`.repeat(30_000);

  test('arrives whole', async () => {
    const { args } = await replay([out(text), end('ok')]);
    expect((await box.run(args)).stdout === text).toBe(true);
    expect((await box.json(args)).cells[0].outputs[0].text === text).toBe(true);
  });

  test('into a pipe that closes is no crash', async () => {
    const { args } = await replay([out(text), out(text), end('ok')]);
    const { child, done } = box.start(args);
    child.stdout.once('data', () => child.stdout.destroy());
    expect(await done).toMatchObject({ exit: 0, stderr: '' });
  });
});

test('compiled code is kept for the next run, unless it is damaged or open to others', async () => {
  const { args } = await replay([out('42\n'), end('ok')]);
  const folder = path.join(box.runtime, 'jupyter-bridge-cli/code');
  const kept = async () => {
    expect(await box.run(args)).toEqual({ exit: 0, stdout: '42\n', stderr: '' });
    const file = path.join(
      folder,
      fs.readdirSync(folder).find(name => name.includes('-run-'))!
    );
    return { file, ...fs.statSync(file) };
  };
  const { file, ino } = await kept();
  expect((await kept()).ino).toBe(ino);
  fs.truncateSync(file, 1000);
  expect((await kept()).size).toBeGreaterThan(1000);
  fs.chmodSync(file, 0o666);
  expect((await kept()).mode & 0o777).toBe(POSIX ? 0o600 : 0o666);
});
