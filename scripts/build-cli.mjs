/** Bundle the command into the Python package. */

import { mkdirSync, readdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { build, transform } from 'esbuild';
import { inRoot, ROOT } from './support/process.mjs';

const outdir = inRoot('jupyter_bridge/cli');
const target = { platform: 'node', target: 'node20', logLevel: 'warning' };

// Each command reads only its own code from the disk. esbuild splits only ES modules.
const { outputFiles } = await build({
  ...target,
  absWorkingDir: ROOT,
  entryPoints: ['src/cli/main.ts'],
  outdir,
  outExtension: { '.js': '.cjs' },
  format: 'esm',
  splitting: true,
  bundle: true,
  write: false,
  // The `main` of some packages is a UMD file, whose `require` calls a bundler cannot follow.
  mainFields: ['module', 'main']
});

mkdirSync(outdir, { recursive: true });
// The entry goes last, so that a command that starts meanwhile finds all of one build.
const isEntry = file => path.basename(file.path) === 'main.cjs';
for (const file of outputFiles.sort((a, b) => isEntry(a) - isEntry(b))) {
  const { code } = await transform(file.text, {
    ...target,
    // As CommonJS it starts without Node's ES module loader, which takes longer than most commands.
    format: 'cjs',
    supported: { 'dynamic-import': false },
    minifyWhitespace: true,
    minifySyntax: true
  });
  const draft = `${file.path}.${process.pid}`;
  writeFileSync(draft, code);
  renameSync(draft, file.path);
}
const built = new Set(outputFiles.map(file => path.basename(file.path)));
for (const name of readdirSync(outdir).filter(name => name.endsWith('.cjs') && !built.has(name))) {
  rmSync(path.join(outdir, name), { force: true });
}
