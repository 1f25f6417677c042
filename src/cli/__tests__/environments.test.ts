/** Which Python runs, with real environments and uv. */

import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import * as fs from 'node:fs';
import path from 'node:path';
import { BIN, failure, PYTHON, Sandbox, until } from './sandbox';

const box = new Sandbox();
afterAll(() => box.close());

const CODE = '# %%\nimport sys\nprint(sys.prefix)\n';
const USUAL = path.dirname(BIN);
const venv = name => {
  execFileSync(PYTHON, ['-m', 'venv', '--without-pip', box.path(name)]);
  return box.path(name);
};
const prefix = async (file, ...flags) => (await box.run(['run', file, ...flags])).stdout.trim();
const chosen = async (file, env = {}) => (await box.json(['status', file], { env })).interpreter;

function hostPid() {
  const state = path.join(box.runtime, 'jupyter-bridge-cli');
  const record = fs.readdirSync(state).find(name => /^host-.*json$/.test(name))!;
  return JSON.parse(fs.readFileSync(path.join(state, record), 'utf8')).pid;
}

beforeAll(async () => {
  box.env.POETRY_VIRTUALENVS_PATH = box.path('poetry');
  box.write('a.py', CODE);
  await box.run(['run', 'a.py']);
});

test('the rule, in order, and a restart follows it', async () => {
  const file = box.write('p/src/k.py', CODE);
  const [active, other] = [venv('active'), venv('other')];
  expect(await chosen(file)).toMatchObject({ reason: 'default', kernel: 'python3' });
  expect(await chosen(file, { VIRTUAL_ENV: active })).toMatchObject({ reason: 'active' });
  expect(await prefix(file)).toBe(USUAL);

  const project = venv('p/.venv');
  const before = fs.readdirSync(project, { recursive: true });
  expect(await box.run(['run', file])).toMatchObject({
    stdout: `${USUAL}\n`,
    stderr: expect.stringMatching(/now .*p\/\.venv\/bin\/python, the project's.*Restart/)
  });
  expect((await box.run(['doctor', file])).stdout).toMatch(/FAIL +kernels/);
  expect(await prefix(file, '--fresh')).toBe(project);
  await box.run(['restart', file]);
  expect(await box.run(['run', file])).toEqual({ exit: 0, stdout: `${project}\n`, stderr: '' });
  expect(fs.readdirSync(project, { recursive: true })).toEqual(before);
  expect((await box.run(['exec', file, 'import sklearn'])).stderr).toContain(
    `the project's environment.\nTo install the package: uv pip install --python ${project}/bin/python scikit-learn`
  );

  box.write(
    'p/src/k.py',
    `# ---\n# jupyter:\n#   kernelspec:\n#     name: python3\n# ---\n${CODE}`
  );
  expect(await chosen(file)).toMatchObject({ reason: 'named', kernel: 'python3' });
  expect(await prefix(file, '--python', 'other/')).toBe(other);
  await box.run(['shutdown', file]);
  expect(await chosen(file)).toMatchObject({ reason: 'remembered', python: `${other}/bin/python` });
  expect(await prefix(file, '--python', 'auto')).toBe(USUAL);
  const unknown = flag => box.json(['run', file, flag, 'none']);
  expect(await unknown('--kernel')).toMatchObject(failure(3, 'no_kernel', { hint: /python3/ }));
  expect(await unknown('--python')).toMatchObject(
    failure(3, 'no_kernel', { message: /no Python none/ })
  );

  const moved = venv('p/src/venv');
  box.write('p/src/k.py', CODE);
  process.kill(hostPid());
  await until(async () => !(await box.json(['status', file])).open);
  const { kernel } = await box.json(['restart', file]);
  expect((await box.json(['status', file])).kernel.id).toBe(kernel);
  expect(await box.run(['run', file])).toMatchObject({ stdout: `${moved}\n`, stderr: '' });
  await box.run(['shutdown', file]);
});

test('the environments of venv, pixi, Poetry and uv are found without running anything', async () => {
  const trap = name =>
    fs.chmodSync(box.write(`${name}/bin/python`, '#!/bin/sh\ntouch ran\n'), 0o755);
  const mark = createHash('sha256').update(box.path('poem')).digest('base64url').slice(0, 8);
  const homes = {
    plain: 'plain/venv',
    pix: 'pix/.pixi/envs/default',
    poem: `poetry/poem-${mark}-py3.12`
  };
  box.write('poem/pyproject.toml', '');
  for (const [folder, home] of Object.entries(homes)) {
    trap(home);
    const python = box.path(`${home}/bin/python`);
    expect(await chosen(box.write(`${folder}/a.py`, CODE))).toMatchObject({
      reason: 'project',
      python
    });
  }
  expect(
    fs.readdirSync(box.folder, { recursive: true }).filter(name => /(^|\/)ran$/.test(`${name}`))
  ).toEqual([]);

  box.write(
    'u/pyproject.toml',
    '[project]\nname = "u"\nversion = "1"\nrequires-python = ">=3.10"\n'
  );
  execFileSync(path.join(BIN, 'uv'), ['lock', '-q', '--python', PYTHON], { cwd: box.path('u') });
  expect(await chosen(box.write('u/a.py', CODE))).toMatchObject({ install: 'uv add PACKAGE' });
  expect(fs.existsSync(box.path('u/.venv'))).toBe(false);
  expect(await prefix('u/a.py', '--fresh')).toBe(box.path('u/.venv'));
});

test('a PEP 723 script gets an environment of its own', async () => {
  const text = name =>
    `# /// script\n# dependencies = ["${name}"]\n# ///\n\n# %%\nimport iniconfig, sys\nprint(sys.prefix)\n`;
  box.write('p/inline.py', text('iniconfig'));
  const made = await prefix('p/inline.py', '--fresh');
  expect(made).toContain(box.path('data/jupyter-bridge/environments/script-'));
  expect(await chosen('p/inline.py')).toMatchObject({
    reason: 'inline',
    python: `${made}/bin/python`
  });
  box.write('p/inline.py', text('iniconfig<0'));
  expect(await box.json(['run', 'p/inline.py'])).toMatchObject(
    failure(3, 'no_kernel', { message: /iniconfig/ })
  );
});

test('a build that takes long shows its progress', async () => {
  const backend = `import os, time\nwhile not os.path.exists(${JSON.stringify(box.path('go'))}): time.sleep(0.05)\nraise SystemExit("no wheel")`;
  box.write('slow/backend.py', backend);
  box.write(
    'slow/pyproject.toml',
    '[project]\nname = "slow"\nversion = "1"\n[build-system]\nrequires = []\nbuild-backend = "backend"\nbackend-path = ["."]\n'
  );
  box.write(
    'b.py',
    `# /// script\n# dependencies = ["slow @ file://${box.path('slow')}"]\n# ///\n\n${CODE}`
  );
  const { output, done } = box.start(['run', 'b.py']);
  await until(() => /Preparing Python \(b.py\): Building slow/.test(output.stderr));
  box.write('go', '');
  expect(await done).toMatchObject({
    exit: 3,
    stderr: expect.stringContaining('could not be made ready')
  });
});
