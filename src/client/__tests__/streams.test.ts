import { Readable } from 'node:stream';
import fc from 'fast-check';
import { Sandbox } from '../../cli/__tests__/sandbox';
import { runEvents } from '../http/events';
import { call } from '../http/request';
import { parseEvents } from '../http/events';

const box = new Sandbox();
afterAll(() => box.close());

const collect = events => Readable.from(events).toArray();

test('events are the same wherever the stream is cut', async () => {
  const text =
    ': hi\n\nid: 1\r\nevent: a\r\ndata: x\u2028\r\ndata:y\r\n\r\ndata: z\n\nid: 2\ndata: cut\n';
  await fc.assert(
    fc.asyncProperty(fc.array(fc.nat(text.length)), async points => {
      const cuts = [0, ...points.sort((a, b) => a - b)];
      const chunks = cuts.map((from, at) => text.slice(from, cuts[at + 1]));
      expect(await collect(parseEvents(Readable.from(chunks)))).toEqual([
        { id: '1', data: 'x\u2028\ny' },
        { id: '1', data: 'z' }
      ]);
    }),
    { seed: 1 }
  );
});

test('following a run gives up on a server that keeps hanging up', async () => {
  const { url, requests } = await box.listen((_, response) => response.end());
  const events = collect(runEvents({ url, token: '' }, 'r', { retryMs: 500 }));
  await expect(events).rejects.toMatchObject({ code: 'no_server' });
  expect(requests.length).toBeGreaterThan(1);
});

test('following a run that the server has forgotten fails at once', async () => {
  const error = { code: 'not_found', message: 'Gone.', hint: '' };
  const { url, requests } = await box.listen((_, response) =>
    response.writeHead(404).end(JSON.stringify({ error }))
  );
  await expect(collect(runEvents({ url, token: '' }, 'r'))).rejects.toMatchObject(error);
  expect(requests).toHaveLength(1);
});

test.each([
  ['before', () => undefined],
  ['during', response => response.write('{')]
])('a server that falls silent %s its reply is given up', async (_, answer) => {
  const { url } = await box.listen((_, response) => answer(response));
  await expect(call({ url, token: '' }, 'api', { patienceMs: 200 })).rejects.toMatchObject({
    code: 'no_server',
    message: expect.stringContaining('silent')
  });
});
