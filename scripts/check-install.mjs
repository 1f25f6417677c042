/**
 * Check that `pip install` alone gives a working product, in a fresh environment outside the
 * checkout. Installs the wheel or URL given, by default the last commit as a git URL.
 */

import assert from 'node:assert/strict';
import * as fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { main, ROOT, run } from './support/process.mjs';
import { createVenv, pipInstall, program } from './support/python.mjs';

async function check(source, folder) {
  const venv = path.join(folder, 'venv');
  await createVenv(venv);
  await pipInstall(venv, [source]);

  const runtime = path.join(folder, 'runtime');
  const env = {
    ...process.env,
    JUPYTER_CONFIG_DIR: path.join(folder, 'config'),
    JUPYTER_DATA_DIR: path.join(folder, 'data'),
    JUPYTER_RUNTIME_DIR: runtime,
    JUPYTER_BRIDGE_SERVER: ''
  };
  const bridge = async (...args) => {
    const options = { cwd: folder, env, stdio: ['ignore', 'pipe', 'inherit'] };
    return JSON.parse(await run(program(venv, 'jupyter-bridge'), [...args, '--json'], options));
  };

  fs.writeFileSync(path.join(folder, 'script.py'), '# %%\nprint(1)\n');
  assert.equal((await bridge('cells', 'script.py')).cells.length, 1);
  try {
    const { server } = await bridge('open', 'script.py', '--no-browser');
    assert.match((await bridge('sync', 'script.py')).revision, /^[0-9a-f]{64}$/);
    assert.equal((await bridge('run', 'script.py')).cells[0].outputs[0].text, '1\n');

    const record = path.join(runtime, `jpserver-${server.pid}.json`);
    const headers = { Authorization: `token ${JSON.parse(fs.readFileSync(record, 'utf8')).token}` };
    const page = await (await fetch(`${server.url}lab`, { headers })).text();
    const settings = JSON.parse(/id="jupyter-config-data"[^>]*>(.*?)<\/script>/s.exec(page)[1]);
    const extension = settings.federated_extensions.find(
      ({ name }) => name === 'jupyterlab-bridge'
    );
    assert.ok(extension, 'JupyterLab does not list the extension');
    assert.match(settings.disabledExtensions.join(), /announcements/);
    const entry = `${server.url}lab/extensions/${extension.name}/${extension.load}`;
    assert.equal((await fetch(entry, { headers })).status, 200);
  } finally {
    await bridge('stop');
  }
}

main(async ([source = `git+${pathToFileURL(path.resolve(ROOT))}`]) => {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'bridge-install-'));
  try {
    await check(fs.existsSync(source) ? path.resolve(source) : source, folder);
    console.log(`Installed and working: ${source}`);
  } finally {
    fs.rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
  }
});
