import { netstatShows, startedBefore } from '../servers/processes';

const claim = { pid: 42, port: 8888, sock: '', writtenMs: Date.now() - 3_600_000 };

test.each([
  ['  TCP    127.0.0.1:8888    0.0.0.0:0         LISTENING      42\r\n', true],
  ['  TCP    [::1]:8888        [::]:0            ABHÖREN        42\r\n', true],
  ['  TCP    127.0.0.1:8888    0.0.0.0:0         LISTENING      142\r\n', false],
  ['  TCP    127.0.0.1:18888   0.0.0.0:0         LISTENING      42\r\n', false],
  ['  TCP    127.0.0.1:8888    127.0.0.1:5000    ESTABLISHED    42\r\n', false]
])('netstat line %j shows the server: %s', (line, shown) => {
  expect(netstatShows(`Active Connections\r\n\r\n${line}`, claim)).toBe(shown);
});

test.each([
  ['   59:00\n', false],
  ['01:10:00\n', true],
  ['2-00:00:01\n', true],
  ['', false]
])('a process of age %j wrote a record an hour old: %s', (elapsed, wrote) => {
  expect(startedBefore(elapsed, claim)).toBe(wrote);
});
