import * as fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { isPrivateKey, projectFiles } from '../project/listing';

test('outside git, the nearest .gitignore decides, and environments are left out', () => {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'bridge-listing-'));
  const files = {
    '.gitignore': '\ufeff*.log\r\n/out/\r\n',
    'sub/.gitignore': '!keep.log\n',
    ...Object.fromEntries(
      [
        'a.py',
        'a.log',
        'out/x',
        'sub/out/x',
        'sub/keep.log',
        'sub/b.log',
        'v/pyvenv.cfg',
        'v/a.py',
        'c/conda-meta/x',
        '.cache/x'
      ].map(name => [name, ''])
    )
  };
  for (const [name, text] of Object.entries(files)) {
    fs.mkdirSync(path.dirname(path.join(folder, name)), { recursive: true });
    fs.writeFileSync(path.join(folder, name), text);
  }
  expect([...projectFiles(folder).keys()].sort()).toEqual(['a.py', 'sub/keep.log', 'sub/out/x']);
  fs.rmSync(folder, { recursive: true });
});

test('a private key is known by its name or its text, and a mention of one is none', () => {
  const heading = '-----BEGIN OPENSSH PRIVATE KEY-----';
  const isKey = text => isPrivateKey('a.txt', Buffer.from(text));
  expect(['keys/id_ed25519', 'tls.KEY', 'id_rsa.pub'].map(name => isPrivateKey(name))).toEqual([
    true,
    true,
    false
  ]);
  expect([`${heading}\r\n${'A'.repeat(40)}`, `if line == "${heading}":`].map(isKey)).toEqual([
    true,
    false
  ]);
});
