/** A run's reply, its own stream and the notebook's events each travel on their own connection. */

import { once } from 'node:events';
import http from 'node:http';
import { TextDocument } from 'vscode-languageserver-textdocument';
import { until } from '../../cli/__tests__/sandbox';
import { TextBuffer } from '../documents/buffer';
import { Failures } from '../runs/failures';
import { LastLines } from '../runs/last-lines';
import { Runs } from '../runs/runs';

const ERROR = { ename: 'KeyError', evalue: '0' };
const CELL = { index: 0, key: 'k', source: 'f()', source_line: 2, execution_count: null };

/** By id. The server holds back a run's events until it is here. */
const ended = new Map<string, any>();
const listener = http.createServer(async ({ url }, response) => {
  const [, id, events] = /runs\/(\w+)(\/events)?/.exec(url!)!;
  const run = await until(() => ended.get(id));
  const done = { type: 'cell', cell: 0, status: run.status };
  const frames = [done, { type: 'end', run }].map(event => `data: ${JSON.stringify(event)}\n\n`);
  response.end(events ? frames.join('') : JSON.stringify(run));
});
let server;

beforeAll(async () => {
  await once(listener.listen(0, '127.0.0.1'), 'listening');
  server = { url: `http://127.0.0.1:${(listener.address() as any).port}/`, token: '' };
});
beforeEach(() => ended.clear());
afterAll(() => listener.close().closeAllConnections());

/** Ids are digits, in the order in which the runs were made. */
function end(id, status, client = 'Ed') {
  const cells = [{ ...CELL, status, error: ERROR }];
  const created = `2026-01-01T00:00:0${id}.000Z`;
  ended.set(id, { id, status, client, created, ended: created, cells, lines: {} });
  return ended.get(id);
}

function open(heard = new Map()) {
  const buffer = new TextBuffer(TextDocument.create('file:///a.py', '', 1, '# %%\nf()\n'), '/a.py');
  const replies: { resolve; reject }[] = [];
  const mirror: any = {
    execute: () => new Promise((resolve, reject) => replies.push({ resolve, reject }))
  };
  const editor: any = { client: 'Ed', errors: [], say() {}, notify() {}, createProgress() {} };
  editor.publish = (_, diagnostics) => (editor.errors = diagnostics.map(d => d.message));
  const failures = new Failures(buffer, editor, []);
  const lastLines = new LastLines(buffer, () => {});
  const runs = new Runs({ buffer, editor, mirror, failures, heard, lastLines });
  const settled = jest.spyOn(failures, 'settle');
  return {
    runs,
    replies,
    async start(run) {
      const queued = runs.start({});
      replies
        .at(-1)!
        .resolve({ run, cells: [{ ...CELL, status: 'queued' }], target: { server }, notes: [] });
      await queued;
    },
    async errorsAfter(count) {
      await until(() => settled.mock.calls.length === count);
      return editor.errors;
    }
  };
}

test.each([
  ['ok', 'error', ['KeyError: 0']],
  ['error', 'ok', []]
])('a run that was %s and is heard of late leaves a later %s alone', async (early, late, left) => {
  const { start, errorsAfter } = open();
  await start('1');
  await start('2');
  end('2', late);
  await errorsAfter(1);
  end('1', early);
  expect(await errorsAfter(2)).toEqual(left);
});

test('a run whose reply is lost still marks its line', async () => {
  const { runs, replies, errorsAfter } = open();
  const queued = runs.start({});
  runs.hear(server, end('1', 'error'));
  replies[0].reject(new Error('The tunnel dropped.'));
  await expect(queued).rejects.toThrow();
  expect(await errorsAfter(1)).toEqual(['KeyError: 0']);
});

test("a page's run that ends while the link is down marks its line", async () => {
  const { runs, errorsAfter } = open();
  runs.hear(server, { ...end('1', 'error', 'page'), ended: null });
  await runs.catchUp(server);
  expect(await errorsAfter(1)).toEqual(['KeyError: 0']);
});

test('a run that ends while the editor reloads the file marks its line', async () => {
  const heard = new Map();
  const before = open(heard);
  await before.start('1');
  await before.runs.close();
  end('1', 'error');
  const { runs, errorsAfter } = open(heard);
  await runs.catchUp(server);
  expect(await errorsAfter(1)).toEqual(['KeyError: 0']);
});
