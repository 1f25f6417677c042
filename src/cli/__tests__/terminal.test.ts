import { paint } from '../terminal';

const { isTTY } = process.stderr;
afterEach(() => {
  process.stderr.isTTY = isTTY;
  jest.restoreAllMocks();
});

test.each([
  [true, {}, '\x1b[31mx\x1b[0m'],
  [true, { NO_COLOR: '1' }, 'x'],
  [true, { TERM: 'dumb' }, 'x'],
  [false, {}, 'x']
])('on a terminal: %s, with %j', (terminal, env, painted) => {
  process.stderr.isTTY = terminal;
  jest.replaceProperty(process, 'env', env);
  expect(paint('stderr', 'red', 'x')).toBe(painted);
});
