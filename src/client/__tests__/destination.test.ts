import { parseDestination } from '../ssh/destination';

test.each([
  ['gpu:work/a b', 'gpu', 'work/a b'],
  ['ada@gpu.lan:/data/x:y@z', 'ada@gpu.lan', '/data/x:y@z'],
  ['ada@example.org@gpu:', 'ada@example.org@gpu', '~'],
  ['ada@[::1]:~/x', 'ada@::1', '~/x']
])('%s is the host %s and the folder %s', (text, host, dir) => {
  expect(parseDestination(text)).toEqual({ host, dir });
});

test.each(['gpu', ':x', '-v:x', 'ada@-v:x', 'a b:x', '$(x):y', 'ssh://gpu/x'])(
  '%s is refused',
  text => {
    expect(() => parseDestination(text)).toThrow(expect.objectContaining({ code: 'bad_request' }));
  }
);
