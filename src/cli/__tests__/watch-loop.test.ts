import { spawn } from 'node:child_process';
import { once } from 'node:events';
import * as fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { createInterface } from 'node:readline';

test('`npm run watch` builds after each save, however the editor writes', async () => {
  const root = fs.mkdtempSync(path.join(os.tmpdir(), 'bridge-loop-'));
  const file = (name: string) => path.join(root, name);
  fs.cpSync(path.join(__dirname, '../../../scripts'), file('scripts'), { recursive: true });
  for (const folder of ['src/deep', 'style', 'schema']) {
    fs.mkdirSync(file(folder), { recursive: true });
  }
  fs.writeFileSync(file('package-lock.json'), '{"packages": {}}');
  fs.writeFileSync(file('scripts/build-lab.mjs'), '');
  fs.writeFileSync(
    file('scripts/build-cli.mjs'),
    "import fs from 'node:fs'; console.log('saw', fs.readFileSync('src/deep/a.ts', 'utf8'));"
  );
  const source = file('src/deep/a.ts');
  fs.writeFileSync(source, '0');

  const loop = spawn(process.execPath, [file('scripts/watch.mjs')], { timeout: 100_000 });
  const closed = once(loop, 'close');
  const lines = createInterface(loop.stdout)[Symbol.asyncIterator]();
  const nextBuild = async () => {
    for (let line; !(line = await lines.next()).done;) {
      if (line.value.startsWith('saw')) return line.value;
    }
  };
  try {
    expect(await nextBuild()).toBe('saw 0');
    for (const text of ['1', '2', '3']) {
      fs.writeFileSync(file('src/deep/.a.ts.swp'), text);
      fs.renameSync(file('src/deep/.a.ts.swp'), source);
      expect(await nextBuild()).toBe(`saw ${text}`);
    }
    fs.appendFileSync(source, '4');
    expect(await nextBuild()).toBe('saw 34');
  } finally {
    loop.kill();
    await closed;
    fs.rmSync(root, { recursive: true, force: true });
  }
});
