import { parseAddress, socketPath } from '../http/address';

test.each([
  ['http://localhost:8888', 'http://localhost:8888/', ''],
  ['localhost:8888/?token=t', 'http://localhost:8888/', 't'],
  ['http://localhost:1/lab/tree/a/lab/b.py?token=t#x', 'http://localhost:1/', 't'],
  ['https://localhost/user/ada/lab/workspaces/w/tree/a.py', 'https://localhost/user/ada/', ''],
  ['https://localhost/user/lab/lab', 'https://localhost/user/lab/', ''],
  ['http://[::1]:1/base/notebooks/a.ipynb', 'http://[::1]:1/base/', ''],
  ['http://ada:password@localhost/laboratory', 'http://localhost/laboratory/', '']
])('%s is the server %s', (text, url, token) => {
  expect(parseAddress(text)).toEqual({ url, token });
});

test('a Unix socket is named as Jupyter names it', () => {
  const { url } = parseAddress('http+unix://%2Frun%2FJ.sock/base/lab');
  expect(url).toBe('http+unix://%2Frun%2FJ.sock/base/');
  expect(socketPath(new URL(url))).toBe('/run/J.sock');
});
