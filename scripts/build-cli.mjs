/** Bundle the command into the Python package, in the form that `src/cli/boot.ts` loads. */

import { createHash } from 'node:crypto';
import { cpSync, mkdirSync, readdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { build, transform } from 'esbuild';
import { inRoot, node, ROOT } from './support/process.mjs';

/** The commands that an editor waits for at a key, which `commands/run.ts` has. */
const PACKED_COMMANDS = ['run', 'sync', 'exec'];

const outdir = inRoot('jupyter_bridge/cli');
const target = { platform: 'node', target: 'node20', logLevel: 'warning' };
const bundling = {
  ...target,
  loader: { '.py': 'text' },
  absWorkingDir: ROOT,
  bundle: true,
  write: false
};
const compact = { minifyWhitespace: true, minifySyntax: true };

/** The code of each chunk by its name, and the names of those that go into the pack. */
async function split() {
  const { outputFiles, metafile } = await build({
    ...bundling,
    entryPoints: { program: 'src/cli/main.ts' },
    outdir,
    outExtension: { '.js': '.cjs' },
    // esbuild splits only ES modules.
    format: 'esm',
    splitting: true,
    metafile: true,
    // The `main` of some packages is a UMD file, whose `require` calls a bundler cannot follow.
    mainFields: ['module', 'main']
  });
  const chunks = new Map();
  for (const file of outputFiles) {
    // Node's ES module loader takes longer than most commands.
    const options = { ...target, ...compact, format: 'cjs' };
    const supported = { 'dynamic-import': false };
    const { code } = await transform(file.text, { ...options, supported });
    chunks.set(path.basename(file.path), code);
  }

  const { outputs } = metafile;
  const entries = ['main', 'commands/run'];
  const packed = new Set(
    entries.map(entry =>
      Object.keys(outputs).find(file => outputs[file].entryPoint === `src/cli/${entry}.ts`)
    )
  );
  for (const file of packed) {
    for (const { path, kind, external } of outputs[file].imports) {
      if (kind === 'import-statement' && !external) packed.add(path);
    }
  }
  return { chunks, packed: [...packed].map(file => path.basename(file)) };
}

const { chunks, packed } = await split();
const members = packed.map(name => `"./${name}"(module,exports,require){${chunks.get(name)}}`);
const pack = `({${members.join(',\n')}})`;
const packName = `pack-${createHash('sha256').update(pack).digest('hex').slice(0, 16)}.cjs`;
const boot = await build({
  ...bundling,
  entryPoints: ['src/cli/boot.ts'],
  format: 'cjs',
  define: { PACK: JSON.stringify(packName), PACKED_COMMANDS: JSON.stringify(PACKED_COMMANDS) }
});

// The entry goes last, so that a command that starts meanwhile finds all of one build.
const files = new Map([...chunks].filter(([name]) => !packed.includes(name)));
files.set(packName, pack).set('main.cjs', boot.outputFiles[0].text);
mkdirSync(outdir, { recursive: true });
for (const [name, code] of files) {
  const draft = path.join(outdir, `${name}.${process.pid}`);
  writeFileSync(draft, code);
  renameSync(draft, path.join(outdir, name));
}
for (const name of readdirSync(outdir).filter(name => name.endsWith('.cjs') && !files.has(name))) {
  rmSync(path.join(outdir, name), { force: true });
}

// What `setup` installs.
const editors = path.join(outdir, 'editors');
rmSync(editors, { recursive: true, force: true });
for (const name of ['nvim', 'vim', 'emacs']) {
  cpSync(inRoot('editors', name), path.join(editors, name), { recursive: true });
}
cpSync(inRoot('doc/jupyter-bridge.txt'), path.join(editors, 'jupyter-bridge.txt'));
await node(['editors/vscode/build.mjs', path.join(editors, 'jupyter-bridge.vsix')], {
  stdio: ['ignore', 'ignore', 'inherit']
});
